// Keeps the colour and the facet of a pixel's centre, for reuse.frag.

uniform usampler2D keep_facets;
uniform sampler2D keep_colours;

layout(location = 0) out vec4 out_colour;
layout(location = 1) out uvec2 out_facet;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    out_colour = texelFetch(keep_colours, pixel, 0);
    out_facet = texelFetch(keep_facets, pixel, 0).xy;
}
