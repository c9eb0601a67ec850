// A packed drawing as a texture: its filters and debug views. tree.glsl walks the quadtree.
#include "common/frame.glsl"
#include "common/surface.glsl"
#include "textures/vector/sampler.glsl"

#if !defined(VQT_POINT) && !defined(VQT_REPEAT)
#define TEXTURE_HAS_BORDER
#endif

uniform ivec2 vector_anchor;
uniform vec2 vector_anchor_rest;

// `best` takes the footprint as it is. The others give it the shape that a raster's filter of that name would.
void vector_shape(inout VqtFootprint f) {
    vec2 major = dot(f.dx, f.dx) > dot(f.dy, f.dy) ? f.dx : f.dy;
    float narrowness = abs(f.dx.x * f.dy.y - f.dx.y * f.dy.x) / max(dot(major, major), 1e-36);
    vec2 across = vec2(-major.y, major.x);
#if defined(FILTER_BILINEAR)
    f.dx = major * narrowness;
    f.dy = across * narrowness;
#elif defined(FILTER_TRILINEAR)
    f.dx = major;
    f.dy = across;
#elif defined(FILTER_ANISO)
    f.dx = major;
    f.dy = across * max(narrowness, 1.0 / 16.0);
#endif
}

vec4 vector_debug(vec4 colour, VqtFootprint f, int work) {
#if defined(DEBUG_CELLS) || defined(DEBUG_DEPTH) || defined(DEBUG_COST)
    float grey = 0.35 + 0.65 * dot(colour.rgb, vec3(1.0 / 3.0)) / max(colour.a, 1e-6);
    int level = vqt_last_cell.z;
#endif
#if defined(DEBUG_CELLS)
    vec2 within = fract(vec2(vqt_centre(f, vqt_last_cell.xy, level)));
    vec2 pixels = min(within, 1.0 - within) / max((abs(f.dx) + abs(f.dy)) * float(1 << level), 1e-30);
    return mix(colour, vec4(0.9, 0.02, 0.25, 1.0), 0.85 * clamp(1.0 - min(pixels.x, pixels.y), 0.0, 1.0));
#elif defined(DEBUG_DEPTH)
    return vec4(heat(float(level) / 20.0) * grey, 1.0);
#elif defined(DEBUG_COST)
    return vec4(heat(log2(float(max(work, 1))) / 8.0) * grey, 1.0);
#else
    return colour;
#endif
}

Material vector_material(SurfacePoint p) {
    Footprint pixel = p.uv;
    VqtTree tree = vqt_drawing();
    VqtFootprint f = VqtFootprint(
        vector_anchor, vector_anchor_rest + pixel.centre * tree.cover, pixel.dx * tree.cover, pixel.dy * tree.cover);
    VqtFootprint shaped = f;
    vector_shape(shaped);
    vqt_filter_width = frame_footprint;
    vec4 colour = vqt_sample_with_lines(tree, shaped, f, frame_lod);
    colour /= colour.a > 0.999 ? colour.a : 1.0;  // Rounding in the shares must not let what lies under a fill show.
    return diffuse_material(vector_debug(colour, shaped, vqt_nodes_read + vqt_edges_read), p);
}
