// A pixel's ellipse A U^2 + B U V + C V^2 < 1 among the texels of one level, and which of them the eye can see.
// After Greene and Heckbert 1986, in the form that pbrt gives it.
//
// Three rays, through this pixel and its two neighbours, give the centre and the axes. The level is the finest at which
// the ellipse is small enough to visit every texel. Weights are Gaussian. A texel is *visible* if a ray from its centre
// towards the eye leaves the relief without meeting it. view_ray.glsl defines *run*.
#include "textures/relief/view_ray.glsl"

const float ELLIPSE_RADIUS = 0.8;         // in pixels: the weights then have about the variance of a pixel's square
const float ELLIPSE_MAX_TEXELS = 96.0;    // in area; a larger ellipse takes a coarser level
const float ELLIPSE_REACH = 40.0;         // the longest half axis, in texels
const float ELLIPSE_LIFT = 1.0 / 1024.0;  // starts a texel's ray clear of the texel itself

struct Ellipse {
    vec3 hit;
    int level;
    vec2 size;    // of the level
    vec2 centre;  // in texels, with their centres at whole numbers
    vec3 abc;
    vec2 extent;  // half its bounding box
};

// The derivative of the displaced coordinates, from the ray of the next pixel. Across an occlusion edge that ray
// lands anywhere, so the part that the relief adds is held to the length of the flat footprint.
vec2 ellipse_axis(ViewRay r, vec3 hit, vec2 pixel) {
    float widening = 1.0 + r.spread * (1.0 - hit.z);
    vec2 level = (r.dx * pixel.x + r.dy * pixel.y) * widening;
    vec2 added = view_ray_hit(r, pixel).xy - hit.xy - level;
    return level + added * min(length(level) / max(length(added), 1e-20), 1.0);
}

Ellipse ellipse_of(ViewRay r) {
    Ellipse e;
    e.hit = view_ray_hit(r, vec2(0.0));
    vec2 full = vec2(textureSize(relief_colours, 0));
    vec2 scale = full * ELLIPSE_RADIUS * frame_lod;
    vec2 x = ellipse_axis(r, e.hit, vec2(1.0, 0.0)) * scale, y = ellipse_axis(r, e.hit, vec2(0.0, 1.0)) * scale;

    // The finest level at which the ellipse is small enough.
    float major = sqrt(dot(x, x) + dot(y, y)), area = 3.1416 * abs(x.x * y.y - x.y * y.x);
    float coarseness = max(max(sqrt(area / ELLIPSE_MAX_TEXELS), major / ELLIPSE_REACH), 1.0);
    e.level = int(min(ceil(log2(coarseness)), floor(log2(max(full.x, full.y)))));
    e.size = vec2(max(ivec2(full) >> e.level, 1));
    e.centre = e.hit.xy * e.size - 0.5;
    vec2 shrink = e.size / full * min(exp2(float(e.level)) / coarseness, 1.0);
    x *= shrink;
    y *= shrink;

    // The ones make it at least a texel in radius, so that it always holds a texel's centre.
    float a = x.y * x.y + y.y * y.y + 1.0, b = -2.0 * (x.x * x.y + y.x * y.y), c = x.x * x.x + y.x * y.x + 1.0;
    e.abc = vec3(a, b, c) / (a * c - 0.25 * b * b);
    e.extent = min(sqrt(vec2(c, a)), ELLIPSE_REACH + 1.0);
    return e;
}

// 0 at the centre and 1 on the rim.
float ellipse_radius_squared(Ellipse e, vec2 texel) {
    vec2 d = texel - e.centre;
    return dot(e.abc, vec3(d.x * d.x, d.x * d.y, d.y * d.y));
}

float ellipse_weight(Ellipse e, vec2 texel) {
    return max(exp(-2.0 * ellipse_radius_squared(e, texel)) - exp(-2.0), 0.0);
}

// The first and the last column of a row that lie inside.
vec2 ellipse_row(Ellipse e, float row) {
    float v = row - e.centre.y;
    float middle = -0.5 * e.abc.y * v / e.abc.x;
    float reach = sqrt(max(middle * middle - (e.abc.z * v * v - 1.0) / e.abc.x, 0.0));
    vec2 ends = e.centre.x + clamp(vec2(middle - reach, middle + reach), -e.extent.x, e.extent.x);
    return vec2(ceil(ends.x), floor(ends.y));
}

vec2 ellipse_uv(Ellipse e, vec2 texel) {
    return (texel + 0.5) / e.size;
}

// Trace the view ray between a texel's centre and the eye.
bool ellipse_visible(Ellipse e, ViewRay r, vec2 texel) {
    vec2 uv = ellipse_uv(e, texel);
    float height = textureLod(relief_heights, uv, 0.0).r;
    vec2 run = (r.run + (uv - r.entry) * r.spread) / (1.0 + r.spread * (1.0 - height));
    return march_escapes(vec3(uv, height), -view_ray_limited(run), ELLIPSE_LIFT);
}
