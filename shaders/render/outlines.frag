// Forgets the facet kept for each pixel that has an outline between it and a neighbour. There the centre's footprint
// hangs over its surface's edge, and takes in texels that are not on the surface, so its colour must not be reused.
#include "render/outline.glsl"

out uvec2 out_facet;

void main() {
    if (!is_at_outline(ivec2(gl_FragCoord.xy))) discard;
    out_facet = uvec2(0u);
}
