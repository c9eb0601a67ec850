// The debug views of an atlas: its charts, or its density of texels. Only the alpha of ATLAS_VIEW_BASE is kept.
#include "common/false_colour.glsl"
#include "common/frame.glsl"
#include "common/surface.glsl"
#include ATLAS_VIEW_BASE

uniform vec2 atlas_view_size;  // in texels; 0 where the surface has no texture

// Texels to a unit of length, with alternate texels darkened where they are large enough to see.
#ifdef DEBUG_DENSITY
vec3 atlas_view_density(SurfacePoint p) {
    vec2 texel = p.light_uv.centre * atlas_view_size, dx = p.light_uv.dx * atlas_view_size, dy = p.light_uv.dy * atlas_view_size;
    float odd = mod(floor(texel.x) + floor(texel.y), 2.0), plain = smoothstep(0.15, 0.5, max(length(dx), length(dy)));
    return false_colour(sqrt(abs(dx.x * dy.y - dx.y * dy.x) / max(p.area, 1e-36))) * mix(1.0 - 0.4 * odd, 0.8, plain);
}
#endif

Material atlas_view_material(SurfacePoint p) {
    float facing = 0.55 + 0.45 * abs(dot(p.normal, frame_view_direction(p.position)));
#ifdef DEBUG_DENSITY
    vec3 colour = atlas_view_size.x > 0.0 ? atlas_view_density(p) : vec3(0.3 * facing);
#else
    // Steps of irrational shares keep charts with near numbers apart in colour.
    vec3 hue = vec3((uvec3(2654435769u, 3242174889u, 2447445413u) * (p.layer + 1u)) >> 24u) / 255.0;
    vec3 colour = (0.04 + 0.9 * hue * hue) * facing;
#endif
    Material m = diffuse_material(vec4(0.0, 0.0, 0.0, ATLAS_VIEW_BASE_MATERIAL(p).albedo.a), p);
    m.emission = colour * m.albedo.a;
    return m;
}
