// The sampler of a packed drawing. It needs only words_at(), and the defines that come with the words.
#include "common/words.glsl"
#include "textures/vector/programs.glsl"

#ifdef VQT_TREE_IN_UNIFORMS

uniform uvec4 vqt_header;  // the root, the jump table, its level, the low parts
uniform vec2 vqt_cover;

VqtTree vqt_drawing() {
    return VqtTree(vqt_header.x, vqt_header.y, int(vqt_header.z), vqt_cover, vqt_header.w);
}

#else

VqtTree vqt_drawing() {
    uvec4 start = words_at(1u);
    return vqt_tree(start.x, start.y);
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
    for (; sum.programs.x != 0u; vqt_drop_first(sum)) {
        if (sum.shares.x > 0.0) sum.colour += sum.shares.x * vqt_face(sum.programs.x, at, f.dx, f.dy, lod);
    }
#endif
    return clamp(sum.colour, 0.0, 1.0);
}

// The same for ordinary texture coordinates, u right and v down from 0 to 1, and their derivatives.
vec4 vqt_texture(vec2 uv, vec2 dx, vec2 dy) {
    VqtTree tree = vqt_drawing();
    return vqt_sample(tree, VqtFootprint(ivec2(0), uv * tree.cover, dx * tree.cover, dy * tree.cover), 1.0);
}
