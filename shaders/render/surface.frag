// The fragment stage of every surface: any GEOMETRY with any TEXTURE, in one of four passes.
//
//     PASS_VISIBILITY   geometry_sample ---> G-buffer
//     PASS_TEXTURING                         G-buffer ---> geometry_point -> texture -> lighting
//     PASS_FORWARD      geometry_sample -----------------> geometry_point -> texture -> lighting
//     PASS_SHADOW       geometry_sample ---> a shadow map; the texture too, if that may be clear
//
// viewer/render/passes.py says which surface takes which.
#include "common/gbuffer.glsl"
#include TEXTURE
#include GEOMETRY
#include "render/lighting.glsl"

uniform uint surface_id;
uniform vec4 surface_tint;         // premultiplied
uniform float surface_cutoff;      // the alpha under which ALPHA_CUTOFF cuts the surface away
uniform float surface_depth_bias;  // draws a depth this share nearer, so that one of two coplanar surfaces wins
uniform float surface_thickness;   // of a texture that has depth, in repeats
uniform usampler2D surface_gbuffer[GBUFFER_SLOTS];

#ifdef PASS_VISIBILITY

layout(location = 0) out uvec4 out_gbuffer[GBUFFER_SLOTS];
#ifdef FACETS_LOCATION
layout(location = FACETS_LOCATION) out uvec2 out_facet;

// A step of less than a pixel's size and half its own slope does not count.
uvec2 surface_facet(GBufferSample g) {
    float depth = gbuffer_depth(g.slots[0]);
    vec2 slope = vec2(dFdx(depth), dFdy(depth));
    float tolerance = frame_pixel_size(depth).y + 0.5 * (abs(slope.x) + abs(slope.y));
    uint hash = surface_id;
#ifdef GEOMETRY_FACETS
    hash += geometry_facet(g);
#endif
    return facet_key((depth + dot(slope, gbuffer_recentre)) / frame_near, tolerance / frame_near, facet_hash(hash, vec3(0.0)));
}
#endif

// The depth at which this pixel's ray leaves the underside of a texture that has depth. Nothing beyond can show.
float underside_depth(GBufferSample g) {
    SurfacePoint p = geometry_point(g);
    vec3 view = frame_view_direction(p.position);
    float thickness = surface_thickness * sqrt(length(cross(p.du, p.dv)));
    return 1.001 * (gbuffer_depth(g.slots[0]) + frame_depth(view) * thickness / max(-dot(view, p.normal), 1e-6));
}

void main() {
    GBufferSample g;
    bool solid = geometry_sample(g);
#ifdef FACETS_LOCATION
    out_facet = surface_facet(g);
#endif
#ifdef TEXTURE_IS_CLEAR
    solid = solid && !TEXTURE_IS_CLEAR(geometry_point(g));
#endif
    if (!solid) discard;
#ifdef OCCLUDER
    g.slots[0] = gbuffer_header(underside_depth(g), vec2(0.0), 0u);
#endif
    g.slots[0].w |= surface_id;
    out_gbuffer = g.slots;
    gl_FragDepth = frame_log_depth(gbuffer_depth(g.slots[0]) * (1.0 - surface_depth_bias));
}

#else

#ifndef PASS_SHADOW
out vec4 out_colour;
#endif

#ifdef GEOMETRY_COLOUR_LAYERS
// The texture's material between the geometry's underlay and overlay.
Material with_colour_layers(Material m, SurfacePoint p) {
    vec4 paint = p.overlay + p.underlay * (1.0 - m.albedo.a) * (1.0 - p.overlay.a);
    m = material_faded(m, 1.0 - p.overlay.a);
    m.albedo += paint;
    m.reflectance += daylight_reflectance(paint.rgb, p.normal, 1.0);
    return m;
}
#endif

#ifdef TEXTURE_MATERIAL
// The texture runs under a condition, and not after `discard`, so a pixel that is not wanted keeps no loop going.
Material surface_material(SurfacePoint p, bool wanted) {
    Material m = diffuse_material(vec4(0.0), p);
    if (wanted && p.coverage > 0.0) m = TEXTURE_MATERIAL(p);
#ifdef GEOMETRY_COLOUR_LAYERS
    m = with_colour_layers(m, p);
#endif
    m.albedo *= surface_tint;
    m.reflectance = matrixCompMult(m.reflectance, mat2x3(surface_tint.rgb, surface_tint.rgb));
    m.gloss *= surface_tint.a;
    m.emission *= surface_tint.a;
    m = material_faded(m, p.opacity);
#ifdef ALPHA_CUTOFF
    m = material_faded(m, float(m.albedo.a >= surface_cutoff));
#endif
#ifdef ALPHA_MASK
    m = material_faded(m, 1.0 / max(m.albedo.a, 1e-4));
#endif
#ifndef TEXTURE_HAS_BORDER
    m = material_faded(m, p.coverage);
#endif
    return m;
}
#endif

#ifdef PASS_TEXTURING

void main() {
    GBufferSample g;
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    for (int i = 0; i < GBUFFER_SLOTS; i++) g.slots[i] = texelFetch(surface_gbuffer[i], pixel, 0);
    // The stencil test keeps other surfaces' pixels out of the picture, but they may run beside this one's.
    SurfacePoint p = geometry_point(g);
    out_colour = lighting_shade(surface_material(p, gbuffer_surface_id(g.slots[0]) == surface_id), p);
}

#elif defined(PASS_SHADOW)

uniform float surface_shadow_depth;  // of the whole map

void main() {
    GBufferSample g;
    bool solid = geometry_sample(g);
    // A surface that may lie above the true one is moved back by as much, at right angles to itself.
    float depth = gbuffer_depth(g.slots[0]), texel = frame_pixel_size(depth).y;
    depth += lighting_error * min(length(vec3(dFdx(depth), dFdy(depth), texel)), 16.0 * texel);
#ifdef SHADOW_HAS_HOLES
    SurfacePoint p = geometry_point(g);
    p.coverage = 1.0;
    solid = surface_material(p, solid).albedo.a >= 0.5;
#endif
    if (!solid) discard;
    gl_FragDepth = clamp(depth / surface_shadow_depth, 0.0, 1.0);
}

#else

void main() {
    GBufferSample g;
    bool wanted = geometry_sample(g);
#ifdef SKIP_HIDDEN
    float nearest = gbuffer_depth(texelFetch(surface_gbuffer[0], ivec2(gl_FragCoord.xy), 0));
    wanted = wanted && (nearest <= 0.0 || 1.001 * nearest > gbuffer_depth(g.slots[0]) * (1.0 - surface_depth_bias));
#endif
    SurfacePoint p = geometry_point(g);
    Material m = surface_material(p, wanted);
    if (!(wanted && m.albedo.a > 1e-4)) discard;
    out_colour = lighting_shade(m, p);
    gl_FragDepth = frame_log_depth((gbuffer_depth(g.slots[0]) + frame_depth(m.offset)) * (1.0 - surface_depth_bias));
}

#endif
#endif
