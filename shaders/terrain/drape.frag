// Any texture laid over the ground, from straight above.
#include "terrain/spot.glsl"
#include "common/footprint.glsl"
#include TEXTURE

// With p measured from the anchor, uv = drape_from_world p / (1 + drape_taper . p): a homography.
uniform mat2 drape_from_world;
uniform vec2 drape_taper;
uniform vec2 drape_eye;     // from the anchor
uniform vec4 drape_limits;  // the lowest and the highest u and v, from the anchor
uniform float drape_opacity;

out vec4 out_colour;

// Two steps of a 24-bit buffer: enough to win against the ground's own depth, however that was rounded.
const float LIFT = 2.0 / 16777216.0;

float coverage(Footprint f) {
#if defined(FILTER_TRUTH) || defined(FILTER_NEAREST)
    vec2 inside = step(drape_limits.xy, f.at) * step(f.at, drape_limits.zw);
#else
    vec2 width = max(abs(f.dx) + abs(f.dy), 1e-30);
    vec2 inside = clamp((drape_limits.zw - f.at) / width, -0.5, 0.5) - clamp((drape_limits.xy - f.at) / width, -0.5, 0.5);
#endif
    return inside.x * inside.y;
}

void main() {
    Spot spot = spot_of(spot_facet());
    vec2 p = drape_eye + spot.position.xy;
    float w = 1.0 + dot(drape_taper, p);
    vec2 uv = drape_from_world * p / max(w, 1e-9);
    mat2 change = (drape_from_world - outerProduct(uv, drape_taper)) / max(w, 1e-9);
    Footprint f = Footprint(uv, change * spot.dx.xy, change * spot.dy.xy);
    float inside = coverage(f);
    if (spot.kind < FACET_GROUND || !(w > 1e-9 && inside > 0.0)) discard;

#ifdef TEXTURE_SHADES
    vec3 normal = spot_normal(spot);
    mat2 along = inverse(change);
    vec2 rise = -normal.xy / normal.z * along;
    Site site = Site(spot.position, normal, vec3(along[0], rise.x), vec3(along[1], rise.y));
    vec4 colour = texture_shade(f, site);
#else
    vec4 colour = texture_colour(f);
#ifdef LIT
    colour.rgb *= frame_light(spot_normal(spot), 1.0);
#endif
#endif
#ifndef TEXTURE_HAS_BORDER
    colour *= inside;
#endif
    colour *= drape_opacity;
    if (!(colour.a > 1e-4)) discard;
    out_colour = frame_through_air(colour, spot.position);
    gl_FragDepth = max(frame_depth(spot.position) - LIFT, 0.0);
}
