// The second pass: imagery, light and air, once for each pixel of ground or roof.
#include "terrain/spot.glsl"
#include "terrain/imagery.glsl"

out vec4 out_colour;

// Maps are lit from the north-west, 45 degrees up.
const vec3 MAP_LIGHT = vec3(-0.5, 0.5, 0.70711);
const vec4 BARE_ROOF = vec4(0.30, 0.24, 0.22, 1.0);  // where there is no imagery to take

void main() {
    Spot spot = spot_here();
    if (spot.kind == 0.0) discard;
    vec4 colour = imagery_colour(spot.position.xy, spot.dx.xy, spot.dy.xy, spot.depth);
#ifdef SHADED_RELIEF
    if (spot.kind == FACET_ROOF) colour = BARE_ROOF;
#else
    if (spot.kind == FACET_ROOF) colour += BARE_ROOF * (1.0 - colour.a);
#endif
#if defined(LIT)
    colour.rgb *= frame_light(spot_normal(spot), 1.0);
#elif defined(SHADED_RELIEF)
    float facing = max(dot(spot_normal(spot), MAP_LIGHT), 0.0);
    colour.rgb *= 0.1 + 1.5 * facing * facing;
#endif
#ifdef DEBUG_MESH
    colour = mix(colour, vec4(0.0, 0.0, 0.0, 1.0), 0.85 * max(spot.kind - FACET_GROUND, 0.0));
#endif
    if (!(colour.a > 1e-4)) discard;
    out_colour = frame_through_air(colour, spot.position);
    gl_FragDepth = frame_depth(spot.position);
}
