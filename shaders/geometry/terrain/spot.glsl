// For the passes that colour the ground: what the first pass left at this pixel, and the light on it.
#include "geometry/terrain/facets.glsl"
#include "geometry/terrain/lattice.glsl"

uniform sampler2D spot_facets;
uniform mat2 spot_to_cells;
uniform float spot_shading;  // cells to a sample of slope, at depth 1

// Relative to the eye. `dx` and `dy` are exact, whatever the neighbouring pixels show.
struct Spot {
    vec3 position;
    vec3 dx;
    vec3 dy;
    float depth;
    float kind;  // 0 where there is nothing, and less on a wall
};

vec4 spot_facet() {
    return texelFetch(spot_facets, ivec2(gl_FragCoord.xy), 0);
}

Spot spot_of(vec4 facet) {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    vec2 pitch = 2.0 * frame_half / frame_size;
    vec3 right = vec3(pitch.x, 0.0, 0.0) * frame_axes, up = vec3(0.0, pitch.y, 0.0) * frame_axes;
    // An empty pixel is put at the eye, so that nothing that it computes can run away.
    float depth = facet.w != 0.0 ? facet_measure(facet.x) : 0.0;
    if (facet.w < 0.0) facet.yz = vec2(0.0);
    vec3 position = origin + direction * depth;
#ifdef ORTHOGRAPHIC
    return Spot(position, right + direction * facet.y, up + direction * facet.z, depth, facet.w);
#else
    return Spot(position, (right - position * facet.y) * depth, (up - position * facet.z) * depth, depth, facet.w);
#endif
}

vec3 spot_normal(Spot spot) {
#ifdef LATTICE_HAS_HEIGHTS
    vec2 dx = spot_to_cells * spot.dx.xy, dy = spot_to_cells * spot.dy.xy;
#ifdef ORTHOGRAPHIC
    float least = spot_shading;
#else
    float least = spot_shading * spot.depth;
#endif
    float lod = 0.5 * log2(max(max(least * least, 0.3 * max(dot(dx, dx), dot(dy, dy))), 1e-20));
    vec3 normal = lattice_normal(spot_to_cells * spot.position.xy, lod);
    return spot.kind >= FACET_GROUND ? normal : vec3(0.0, 0.0, 1.0);
#else
    return vec3(0.0, 0.0, 1.0);
#endif
}
