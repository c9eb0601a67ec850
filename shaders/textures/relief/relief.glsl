// A height-mapped material under parallax mapping, filtered over only those texels that the eye can see.
//
// The relief lies below the surface, between heights 1 (the top) and 0. A ray's *run* is its change in uv while it
// falls through all of that. view_ray.glsl takes a pixel into this tangent space, march.glsl traces rays there, and
// the filter's file, RELIEF_FILTER, gives `ReliefSample relief_filter(ViewRay r)`: the mean of what the pixel sees.
#define TEXTURE_FILTERS_SHADING
#include "common/colour.glsl"
#include "textures/relief/view_ray.glsl"
#include RELIEF_FILTER

Material relief_material(SurfacePoint p) {
    ViewRay r = view_ray_of(p);
    ReliefSample seen = relief_filter(r);
    Material m = diffuse_material(vec4(0.0, 0.0, 0.0, 1.0), p);
    m.offset = r.descent * seen[0].w;
#if defined(DEBUG_STEPS)
    m.emission = heat(log2(max(float(march_steps), 4.0) / 4.0) / 8.0);
#elif defined(DEBUG_HIDDEN)
    m.emission = seen[0].rgb;
#elif defined(LIT)
    // The skylight varies little with the normal, so its reflectance gives the mean albedo with no sum of its own.
    m.reflectance = mat2x3(seen);
    m.albedo.rgb = m.reflectance[0] / daylight_sky_share(dot(p.normal, frame_up));
#else
    m.albedo.rgb = seen[0].rgb;
#endif
    return m;
}
