// The second pass: imagery or facade, light and air, once for each pixel of ground, roof or wall.
#include "geometry/terrain/spot.glsl"
#include "textures/virtual/virtual.glsl"
#include "geometry/terrain/walls.glsl"

out vec4 out_colour;

// Maps are lit from the north-west, 45 degrees up.
const vec3 MAP_LIGHT = vec3(-0.5, 0.5, 0.70711);
const vec4 BARE_ROOF = vec4(0.30, 0.24, 0.22, 1.0);  // where there is no imagery to take
const vec4 BARE_WALL = vec4(0.50, 0.46, 0.40, 1.0);  // until its facade has come
const vec4 PLINTH = vec4(0.26, 0.25, 0.23, 1.0);

// Ground and walls differ only in where they look the cache up, so one walk through it serves both.
vec4 surface_colour(Spot spot, bool walled, Wall wall) {
    Pages pages = pages_first(tiles_pages);
    Place place = imagery_place(spot.position.xy);
    Streak streak = imagery_streak(spot.dx.xy, spot.dy.xy, spot.depth);
    if (walled) {
        pages = tiles_facade(wall.facade);
        place = Place(ivec2(wall.texel), fract(wall.texel));
        streak = wall.streak;
    }
#ifdef SINGLE
    vec4 colour = imagery_whole_colour(spot.position.xy, spot.dx.xy, spot.dy.xy);
    if (walled) colour = tiles_colour(pages, place, streak, BARE_WALL);
#else
    vec4 colour = tiles_colour(pages, place, streak, walled ? BARE_WALL : vec4(0.0));
#endif
    if (walled) colour = mix(colour, PLINTH, wall.plinth);
#if defined(TOWN) && defined(SHADED_RELIEF)
    if (spot.kind == FACET_ROOF) colour = BARE_ROOF;
#elif defined(TOWN)
    if (spot.kind == FACET_ROOF) colour += BARE_ROOF * (1.0 - colour.a);
#endif
    return colour;
}

void main() {
    vec4 facet = spot_facet();
    if (facet.w == 0.0) discard;
    Spot spot = spot_of(facet);
#ifdef TOWN
    bool walled = spot.kind < 0.0;
#else
    const bool walled = false;
#endif
    Wall wall = wall_unpack(walled ? facet.yzw : vec3(0.0, 0.0, -1.0));
    vec4 colour = surface_colour(spot, walled, wall);
#if defined(LIT)
    vec3 on_wall = frame_light(vec3(1.0, 0.0, 0.0), 0.0) + FRAME_SUNLIGHT * wall.sunlight;
    vec3 on_ground = frame_light(spot_normal(spot), 1.0);
    colour.rgb *= walled ? on_wall : on_ground;
#elif defined(SHADED_RELIEF)
    float facing = max(dot(spot_normal(spot), MAP_LIGHT), 0.0);
    colour.rgb *= 0.1 + 1.5 * facing * facing;
#endif
#ifdef DEBUG_MESH
    colour = mix(colour, vec4(0.0, 0.0, 0.0, 1.0), 0.85 * max(spot.kind - FACET_GROUND, 0.0));
#endif
    out_colour = frame_through_air(colour, spot.position);
}
