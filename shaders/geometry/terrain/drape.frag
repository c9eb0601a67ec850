// Any texture laid over the ground, from straight above.
#include "geometry/terrain/spot.glsl"
#include "common/footprint.glsl"
#include TEXTURE

// With p measured from the anchor, uv = drape_from_world p / (1 + drape_taper . p): a homography.
uniform mat2 drape_from_world;
uniform vec2 drape_taper;
uniform vec2 drape_eye;     // from the anchor
uniform vec4 drape_limits;  // the lowest and the highest u and v, from the anchor
uniform float drape_opacity;

out vec4 out_colour;

float coverage(Footprint f) {
#if defined(FILTER_TRUTH) || defined(FILTER_NEAREST)
    vec2 inside = step(drape_limits.xy, f.at) * step(f.at, drape_limits.zw);
#else
    vec2 width = max(abs(f.dx) + abs(f.dy), 1e-30);
    vec2 inside = clamp((drape_limits.zw - f.at) / width, -0.5, 0.5) - clamp((drape_limits.xy - f.at) / width, -0.5, 0.5);
#endif
    return inside.x * inside.y;
}

vec4 drape_colour(Spot spot, Footprint f, mat2 change) {
#ifdef TEXTURE_SHADES
    vec3 normal = spot_normal(spot);
    mat2 along = inverse(change);
    vec2 rise = -normal.xy / normal.z * along;
    Site site = Site(spot.position, normal, vec3(along[0], rise.x), vec3(along[1], rise.y));
    return texture_shade(f, site);
#elif defined(LIT)
    return texture_colour(f) * vec4(frame_light(spot_normal(spot), 1.0), 1.0);
#else
    return texture_colour(f);
#endif
}

void main() {
    Spot spot = spot_of(spot_facet());
    vec2 p = drape_eye + spot.position.xy;
    float w = 1.0 + dot(drape_taper, p);
    vec2 uv = drape_from_world * p / max(w, 1e-9);
    mat2 change = (drape_from_world - outerProduct(uv, drape_taper)) / max(w, 1e-9);
    Footprint f = Footprint(uv, change * spot.dx.xy, change * spot.dy.xy);
    float inside = coverage(f);

    // Under a condition, and not after `discard`, a pixel outside does not keep the texture's loops going.
    vec4 colour = vec4(0.0);
    if (spot.kind >= FACET_GROUND && w > 1e-9 && inside > 0.0) colour = drape_colour(spot, f, change);
#ifndef TEXTURE_HAS_BORDER
    colour *= inside;
#endif
    if (!(colour.a > 1e-4)) discard;
    out_colour = frame_through_air(colour * drape_opacity, spot.position);
}
