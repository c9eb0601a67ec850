// What engines do: one ray, and the sampler's own filter at its hit. The derivatives are those of the undisplaced
// coordinates, which keeps seams from occlusion edges. With the finest level, this is also a sample of the truth.
#include "textures/filtering.glsl"
#include "textures/relief/view_ray.glsl"

vec3 plain_fetch(sampler2D map, vec2 uv, vec2 dx, vec2 dy) {
#ifdef RELIEF_PROBES
    return raster_probes(map, uv, dx, dy).rgb;
#else
    return raster_colour(map, uv, dx, dy).rgb;
#endif
}

vec4 relief_filter(Sight s) {
    vec3 hit = sight_hit(s, vec2(0.0));
    float widening = 1.0 + s.spread * (1.0 - hit.z);
    vec2 dx = s.dx * widening, dy = s.dy * widening;
    vec3 colour = plain_fetch(relief_colours, hit.xy, dx, dy);
    return vec4(sight_shade(s, hit, colour, plain_fetch(relief_normals, hit.xy, dx, dy)), 1.0 - hit.z);
}
