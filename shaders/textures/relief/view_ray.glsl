// A pixel's view ray in tangent space (u, v and the surface's normal), and what it sees of a relief.
//
//     repeat   the unit square of uv
//     run      a ray's change in uv while it falls from the top of the relief (height 1) to the bottom (height 0)
//     fall     how far below the top a ray has come, from 0 to 1
//
// The gradients of u and v turn the directions of the eye and the sun into runs. A ray through any other part of the
// pixel is the central one, shifted by the footprint and spread by perspective. march.glsl finds where it lands.
#include "common/surface.glsl"
#include "common/gloss.glsl"
#include "textures/relief/march.glsl"

uniform sampler2D relief_colours;  // with the occlusion as alpha
uniform sampler2D relief_normals;  // with the roughness as alpha
uniform vec2 relief_anchor;
uniform float relief_depth;        // in repeats
uniform float relief_slope_scale;  // the present depth over the one that the normals were made for
uniform float relief_least_skylight;  // 1 turns the occlusion map off

// Flatter rays are bent down to this run, in repeats. That is within a pixel of the horizon.
const float VIEW_RAY_LONGEST_RUN = 24.0;
const float VIEW_RAY_ROUNDING = 1.0 / 255.0;  // how much shorter a normal may get by being stored as bytes

struct ViewRay {
    vec2 entry;      // where the pixel's central ray enters the top of the relief
    vec2 dx;         // the pixel's footprint there
    vec2 dy;
    vec2 run;        // that ray's change in uv on the way to the bottom
    float spread;    // how much wider the footprint is at the bottom, as a share
    vec3 descent;    // the same way, in the world
    vec3 eye;        // towards it, of unit length
    vec2 sun_run;    // the change in uv of a ray that rises to the sun
    bool sun_above;  // whether the sun is above the surface
    mat3 basis;      // from a normal of the map to the world
};

vec2 view_ray_limited(vec2 run) {
    return run * (VIEW_RAY_LONGEST_RUN / max(length(run), VIEW_RAY_LONGEST_RUN));
}

// What rays see, summed or averaged. Rows 0 to 2 are the reflectance of common/daylight.glsl if LIT, and otherwise
// the colour and nothing. Row 3 of column 0 is how far below the top it lies, from 0 to 1.
#define ReliefSample mat2x4

ViewRay view_ray_of(SurfacePoint p) {
    Footprint f = p.uv;
    // The gradients of u and v in the tangent plane. A mirrored map has a negative area, which turns them round.
    vec3 n = p.normal;
    float area = dot(cross(p.du, p.dv), n);
    float per_area = abs(area) > 1e-30 ? 1.0 / area : 0.0;
    vec3 grad_u = cross(p.dv, n) * per_area, grad_v = cross(n, p.du) * per_area;
    float depth = relief_depth * sqrt(abs(area));

    vec3 view = frame_view_direction(p.position);
    float sine = max(-dot(view, n), 1e-6), sun_sine = dot(frame_sun, n);
    vec2 run = vec2(dot(view, grad_u), dot(view, grad_v)) * depth / sine;
    float shortened = VIEW_RAY_LONGEST_RUN / max(length(run), VIEW_RAY_LONGEST_RUN);

    ViewRay r;
    r.entry = fract(relief_anchor + f.centre);
    r.dx = f.dx;
    r.dy = f.dy;
    r.run = run * shortened;
    r.eye = -view;
    r.descent = view * (depth / sine * shortened);
#ifdef ORTHOGRAPHIC
    r.spread = 0.0;
#else
    r.spread = length(r.descent) / length(p.position);
#endif
    r.sun_run = view_ray_limited(vec2(dot(frame_sun, grad_u), dot(frame_sun, grad_v)) * depth / max(sun_sine, 1e-6));
    r.sun_above = sun_sine > 0.0;
    r.basis = mat3(grad_u / max(length(grad_u), 1e-30), grad_v / max(length(grad_v), 1e-30), n);
    return r;
}

// The point that the ray through `offset` (in pixels from the centre) meets.
vec3 view_ray_hit(ViewRay r, vec2 offset) {
    vec2 shift = r.dx * offset.x + r.dy * offset.y;
    vec2 run = r.run + shift * r.spread;
    float fall = march_down(r.entry + shift, run);
    return vec3(r.entry + shift + run * fall, 1.0 - fall);
}

// 1 where the sun reaches a point of the surface, else 0.
float view_ray_sun(ViewRay r, vec3 point) {
#ifdef RELIEF_SHADOWS
    return float(r.sun_above && march_escapes(point, r.sun_run, RELIEF_SHADOW_LIFT));
#else
    return float(r.sun_above);
#endif
}

// A texel of the normal map as a vector. A mean of normals stays short: matt light is linear in it.
vec3 view_ray_normal(vec3 texel) {
    vec3 n = 2.0 * texel - 1.0;
    float upright = min(n.z * n.z, 1.0);
    n.xy *= relief_slope_scale;
    return n * inversesqrt(max(upright + relief_slope_scale * relief_slope_scale * (1.0 - upright), 1e-6));
}

// The highlights round a mean normal along u, v and out. The shorter it is, the wider they are.
mat2x3 view_ray_gloss(ViewRay r, vec3 normal, float roughness, float sun_seen) {
    float size = clamp(length(normal), 1e-3, 1.0), variance = max(1.0 - size - VIEW_RAY_ROUNDING, 0.0) / size;
    return gloss_reflectance(vec3(GLOSS_DIELECTRIC), roughness, variance, normalize(r.basis * normal), r.eye, sun_seen);
}

// A point of the relief, with its texels of the two maps.
ReliefSample view_ray_sample(ViewRay r, vec3 point, vec4 colour, vec4 normal_texel) {
#ifdef LIT
    vec3 normal = view_ray_normal(normal_texel.xyz);
    float sun_seen = view_ray_sun(r, point);
    mat2x3 both = daylight_reflectance(colour.rgb, r.basis * normal, sun_seen);
#ifdef RELIEF_GLOSS
    both += view_ray_gloss(r, normal, normal_texel.a, sun_seen);
#endif
    return ReliefSample(both[0] * max(colour.a, relief_least_skylight), 1.0 - point.z, both[1], 0.0);
#else
    return ReliefSample(colour.rgb, 1.0 - point.z, vec4(0.0));
#endif
}

// About how bright it will be shown, for deciding whether two rays agree.
vec3 view_ray_brightness(ReliefSample seen) {
#ifdef LIT
    return daylight_reflected(mat2x3(seen));
#else
    return seen[0].rgb;
#endif
}
