// Between visibility and texturing, gives a sample the colour of its pixel's centre if both lie on one facet.
// With KEEP, it stores the centre's colour and facet for that.
#include "common/facet.glsl"

uniform usampler2D reuse_facets;       // of the pass that is being drawn
uniform usampler2D reuse_kept_facets;
uniform sampler2D reuse_colours;

layout(location = 0) out vec4 out_colour;
#ifdef KEEP
layout(location = 1) out uvec2 out_facet;
#endif

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    uvec2 facet = texelFetch(reuse_facets, pixel, 0).xy;
#ifdef KEEP
    out_facet = facet;
#else
    if (!facet_is_same(facet, texelFetch(reuse_kept_facets, pixel, 0).xy)) discard;
#endif
    out_colour = texelFetch(reuse_colours, pixel, 0);
}
