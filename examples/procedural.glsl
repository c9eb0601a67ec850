// Gingham: red stripes that cross blue ones on white cloth. Each stripe covers the first half of a repeat.
#include "common/surface.glsl"

uniform vec2 procedural_anchor;

// The length of stripe between 0 and x.
vec2 procedural_integral(vec2 x) {
    return 0.5 * floor(x) + min(fract(x), 0.5);
}

// The renderer calls NAME_material, where NAME is this file's. It gives the mean over the pixel's footprint.
Material procedural_material(SurfacePoint p) {
    vec2 at = fract(procedural_anchor + p.uv.centre);
#ifdef FILTER_TRUTH
    vec2 share = step(at, vec2(0.5));
#else
    vec2 width = max(abs(p.uv.dx) + abs(p.uv.dy), 1e-4);
    vec2 share = (procedural_integral(at + 0.5 * width) - procedural_integral(at - 0.5 * width)) / width;
#endif
    vec3 dye = mix(vec3(1.0), vec3(0.8, 0.15, 0.1), share.x) * mix(vec3(1.0), vec3(0.2, 0.3, 0.8), share.y);
    return diffuse_material(vec4(0.8 * dye, 1.0), p);
}
