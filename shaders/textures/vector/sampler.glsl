// The sampler of a packed drawing. It needs only words_at(), and the defines that come with the words.
#include "common/words.glsl"
#include "textures/vector/programs.glsl"
#include "textures/vector/lines.glsl"

#ifdef VQT_TREE_IN_UNIFORMS

uniform uvec4 vqt_header;  // the root, the jump table, its level, the low parts
uniform vec2 vqt_cover;
uniform uvec4 vqt_lines_header;
uniform float vqt_widest_line;

VqtTree vqt_drawing() {
    return VqtTree(vqt_header.x, vqt_header.y, int(vqt_header.z), vqt_cover, vqt_header.w);
}

VqtLines vqt_lines() {
    return VqtLines(vqt_lines_header, vqt_widest_line);
}

#else

VqtTree vqt_drawing() {
    uvec4 start = words_at(1u);
    return vqt_tree(start.x, start.y);
}

VqtLines vqt_lines() {
    uint header = words_at(1u).z;
    return VqtLines(words_at(header), uintBitsToFloat(words_at(header + 1u).x));
}

#endif

// The mean over a footprint in the root square, in premultiplied linear light. `lod` is normally 1.
vec4 vqt_sample(VqtTree tree, VqtFootprint f, float lod) {
    vqt_nodes_read = vqt_edges_read = vqt_steps_run = 0;
    vqt_widen(f);
#ifdef VQT_REPEAT
    VqtSum sum = vqt_walk_repeating(tree, f, lod);
    vec2 at = mod(vec2(f.anchor) * VQT_UNIT + f.at, tree.cover);
#else
    VqtSum sum = vqt_nothing();
    vqt_walk(tree, f, lod, sum);
    vec2 at = vec2(f.anchor) * VQT_UNIT + f.at;
#endif
#ifdef VQT_HAS_PROGRAMS
    vec4 veil = sum.veil / max(dot(sum.shares, vec4(1.0)), 1e-9);
    if (sum.programs.x != 0u) do {
        if (sum.shares.x > 0.0) sum.colour += sum.shares.x * vqt_face(sum.programs.x, at, f.dx, f.dy, lod, veil);
    } while (vqt_drop_first(sum));
#endif
    return clamp(sum.colour, 0.0, 1.0);
}

// The same with the drawing's lines, whose widths are measured in `pixel`.
vec4 vqt_sample_with_lines(VqtTree tree, VqtFootprint f, VqtFootprint pixel, float lod) {
    vec4 colour = vqt_sample(tree, f, lod);
#ifdef VQT_HAS_LINES
    colour = vqt_with_lines(vqt_lines(), tree.cover, pixel, lod, colour);
#endif
    return colour;
}

// The same for ordinary texture coordinates, u right and v down from 0 to 1, and their derivatives.
vec4 vqt_texture(vec2 uv, vec2 dx, vec2 dy) {
    VqtTree tree = vqt_drawing();
    VqtFootprint f = VqtFootprint(ivec2(0), uv * tree.cover, dx * tree.cover, dy * tree.cover);
    return vqt_sample_with_lines(tree, f, f, 1.0);
}
