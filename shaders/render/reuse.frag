// Between visibility and texturing, gives a sample the colour of its pixel's centre if both lie on one facet.
#include "common/facet.glsl"

uniform usampler2D reuse_facets;  // of the pass that is being drawn
uniform usampler2D reuse_kept_facets;
uniform sampler2D reuse_kept_colours;

out vec4 out_colour;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    if (!facet_is_same(texelFetch(reuse_facets, pixel, 0).xy, texelFetch(reuse_kept_facets, pixel, 0).xy)) discard;
    out_colour = texelFetch(reuse_kept_colours, pixel, 0);
}
