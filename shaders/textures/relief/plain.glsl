// What engines do: one ray, and the sampler's own filter at its hit. The derivatives are those of the undisplaced
// coordinates, which keeps seams from occlusion edges. With the finest level, this is also a sample of the truth.
#include "textures/filtering.glsl"
#include "textures/relief/view_ray.glsl"

vec4 plain_fetch(sampler2D map, vec2 uv, vec2 dx, vec2 dy) {
#ifdef RELIEF_PROBES
    return mipmap_probes(map, uv, dx, dy);
#else
    return mipmap_colour(map, uv, dx, dy);
#endif
}

ReliefSample relief_filter(ViewRay r) {
    vec3 hit = view_ray_hit(r, vec2(0.0));
    float widening = 1.0 + r.spread * (1.0 - hit.z);
    vec2 dx = r.dx * widening, dy = r.dy * widening;
    vec4 colour = plain_fetch(relief_colours, hit.xy, dx, dy);
    return view_ray_sample(r, hit, colour, plain_fetch(relief_normals, hit.xy, dx, dy));
}
