// A mask for textures/inlay.glsl: the share of a footprint that lies in a region of a drawing, packed as white on clear.
#include "common/surface.glsl"
#include "textures/vector/sampler.glsl"

uniform ivec2 vector_anchor;
uniform vec2 vector_anchor_rest;
uniform vec2 region_scale;  // from the surface's uv to the drawing's

float mask_share(Footprint f) {
    VqtTree tree = vqt_drawing();
    vec2 k = region_scale * tree.cover;
    return vqt_sample(tree, VqtFootprint(vector_anchor, vector_anchor_rest + f.centre * k, f.dx * k, f.dy * k), 1.0).a;
}
