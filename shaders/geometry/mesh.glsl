// A triangle mesh. Its G-buffer sample holds only what the surface needs; viewer/geometry/mesh/mesh.py numbers the slots.
//
//     0                  depth, uv, and the chart as the tag
//     1                  the sides of the uv footprint, if MESH_UVS
//     MESH_NORMAL_SLOT   the shading normal, and its variance; in the density view, the area that the pixel covers
//     MESH_TANGENT_SLOT  du, and dv in the next
//     MESH_COLOUR_SLOT   the vertex colour and alpha
//     MESH_LIGHT_SLOT    the second uv, and its footprint's sides at 16 bits each
#include "common/gbuffer.glsl"

#ifndef PASS_TEXTURING
#include "geometry/triangle.glsl"

in vec3 position;
#ifdef MESH_UVS
in vec2 uv;
#endif
#ifdef MESH_LIGHT_SLOT
in vec2 light_uv;
#endif
#ifdef MESH_COLOUR_SLOT
in vec3 vertex_colour;
#endif
#ifdef MESH_NORMALS
in vec3 normal;
#endif
#ifdef MESH_TANGENTS
in vec4 tangent;
#endif
#ifdef MESH_ALPHAS
in float vertex_alpha;
#else
const float vertex_alpha = 1.0;
#endif
#ifdef MESH_CHARTS
flat in float chart;
#endif

#ifdef MESH_CHART_BOXES
flat in vec4 chart_box;  // the lowest and the highest uv that belong to this chart of an atlas

// On a face seen edge on, a pixel's footprint is longer than the chart. Its sides are cut, or other charts would show.
Footprint mesh_within_chart(Footprint f) {
    vec2 room = 2.0 * max(min(f.centre - chart_box.xy, chart_box.zw - f.centre), 0.0);
    vec2 across = room / max(abs(f.dx), 1e-20), up = room / max(abs(f.dy), 1e-20);
    return Footprint(f.centre, f.dx * min(min(across.x, across.y), 1.0), f.dy * min(min(up.x, up.y), 1.0));
}
#endif

// Two floats with five bits of exponent and ten of mantissa each, for magnitudes from 2^-30 to 2.
uint mesh_pack_pair(vec2 pair) {
    uvec2 bits = floatBitsToUint(clamp(pair, -1.99, 1.99) * exp2(-96.0)) + 0x1000u;
    uvec2 halves = (bits >> 16 & 0x8000u) | (bits >> 13 & 0x7FFFu);
    return halves.x | halves.y << 16;
}

bool geometry_sample(out GBufferSample g) {
    Footprint f = Footprint(vec2(0.0), vec2(0.0), vec2(0.0));
    uint tag = 0u;
#ifdef MESH_UVS
    f = Footprint(uv, dFdx(uv), dFdy(uv));
#ifdef MESH_CHART_BOXES
    f = mesh_within_chart(f);
#endif
    g.slots[1] = floatBitsToUint(vec4(f.dx, f.dy));
#endif
#ifdef MESH_NORMAL_SLOT
    vec3 n = triangle_normal(position);
    float side = gl_FrontFacing ? 1.0 : -1.0, fourth = 0.0;
#ifdef MESH_NORMALS
    vec3 given = normal * inversesqrt(max(dot(normal, normal), 1e-20));
    side = dot(normal, n) < 0.0 ? -1.0 : 1.0;
    n = dot(normal, normal) > 1e-20 ? given * side : n;
    // A box's variance is a twelfth of its width squared, and the two axes share it. Kaplanyan et al. 2016.
    fourth = min((dot(dFdx(given), dFdx(given)) + dot(dFdy(given), dFdy(given))) / 24.0, 0.1);
#endif
#ifdef DEBUG_DENSITY
    fourth = length(cross(dFdx(position), dFdy(position)));
#endif
    g.slots[MESH_NORMAL_SLOT] = floatBitsToUint(vec4(n, fourth));
#endif
#ifdef MESH_TANGENT_SLOT
    mat2x3 tangents = triangle_tangents(position, f);
#ifdef MESH_TANGENTS
    if (dot(tangent.xyz, tangent.xyz) > 1e-20) tangents = mat2x3(tangent.xyz, cross(tangent.xyz, given) * tangent.w);
#endif
#ifdef MESH_NORMAL_MAP
    tangents *= side;
#endif
    g.slots[MESH_TANGENT_SLOT] = floatBitsToUint(vec4(tangents[0], 0.0));
    g.slots[MESH_TANGENT_SLOT + 1] = floatBitsToUint(vec4(tangents[1], 0.0));
#endif
#ifdef MESH_COLOUR_SLOT
    g.slots[MESH_COLOUR_SLOT] = floatBitsToUint(vec4(vertex_colour, vertex_alpha));
#endif
#ifdef MESH_LIGHT_SLOT
    uvec2 sides = uvec2(mesh_pack_pair(dFdx(light_uv)), mesh_pack_pair(dFdy(light_uv)));
    g.slots[MESH_LIGHT_SLOT] = uvec4(floatBitsToUint(light_uv), sides);
#endif
#ifdef MESH_CHARTS
    tag = uint(max(chart, 0.0));
#endif
    g.slots[0] = gbuffer_header(frame_depth(position), f.centre, tag);
    return true;
}

// Normals that differ by an eighth of a radian meet at a crease, and so do colours a quarter of a stop apart.
#define GEOMETRY_FACETS
uint geometry_facet(GBufferSample g) {
    uint hash = gbuffer_tag(g.slots[0]);
#ifdef MESH_UVS
    hash = gbuffer_seam_hash(hash, gbuffer_filtered(Footprint(uv, dFdx(uv), dFdy(uv))));
#endif
#ifdef MESH_NORMAL_SLOT
    vec3 n = uintBitsToFloat(g.slots[MESH_NORMAL_SLOT].xyz);
#ifdef MESH_NORMALS
    n = GBUFFER_RECENTRED(normal) / max(length(normal), 1e-10);
#endif
    hash = facet_hash(hash, 8.0 * n);
#endif
#ifdef MESH_COLOUR_SLOT
    hash = facet_hash(hash, 4.0 * log2(max(GBUFFER_RECENTRED(vertex_colour), 1e-3)));
#endif
#ifdef MESH_LIGHT_SLOT
    hash = gbuffer_seam_hash(hash, gbuffer_filtered(Footprint(light_uv, dFdx(light_uv), dFdy(light_uv))));
#endif
    return hash;
}

#endif

vec2 mesh_unpack_pair(uint bits) {
    uvec2 halves = uvec2(bits, bits >> 16);
    return uintBitsToFloat((halves & 0x8000u) << 16 | (halves & 0x7FFFu) << 13) * exp2(96.0);
}

SurfacePoint geometry_point(GBufferSample g) {
    uvec4 sides = uvec4(0u);
    vec3 n = vec3(0.0), du = vec3(0.0), dv = vec3(0.0);
#ifdef MESH_UVS
    sides = g.slots[1];
#endif
#ifdef MESH_NORMAL_SLOT
    n = uintBitsToFloat(g.slots[MESH_NORMAL_SLOT].xyz);
#endif
#ifdef MESH_TANGENT_SLOT
    du = uintBitsToFloat(g.slots[MESH_TANGENT_SLOT].xyz);
    dv = uintBitsToFloat(g.slots[MESH_TANGENT_SLOT + 1].xyz);
#endif
    SurfacePoint p = surface_point(gbuffer_position(g.slots[0]), n, gbuffer_footprint(g.slots[0], sides), du, dv);
#ifdef MESH_NORMAL_SLOT
    p.area = uintBitsToFloat(g.slots[MESH_NORMAL_SLOT].w);
#ifndef FILTER_TRUTH
    p.curving = p.area * frame_footprint * frame_footprint;
#endif
#endif
    p.layer = gbuffer_tag(g.slots[0]);
#ifdef MESH_COLOUR_SLOT
    p.colour = uintBitsToFloat(g.slots[MESH_COLOUR_SLOT].xyz);
    p.opacity = uintBitsToFloat(g.slots[MESH_COLOUR_SLOT].w);
#endif
#ifdef MESH_LIGHT_SLOT
    uvec4 light = g.slots[MESH_LIGHT_SLOT];
    p.light_uv = gbuffer_filtered(Footprint(uintBitsToFloat(light.xy), mesh_unpack_pair(light.z), mesh_unpack_pair(light.w)));
#endif
    return p;
}
