// A picture over the frame: an atlas, a page of light, a legend, or with no TEXTURED a plain colour.
#include "render/tone.glsl"

uniform sampler2D quad_texels;
uniform vec4 quad_colour;

in vec2 uv;
out vec4 out_colour;

void main() {
    out_colour = quad_colour;
#ifdef TEXTURED
    out_colour = texture(quad_texels, uv);
#endif
#ifdef HOLDS_LIGHT
    out_colour = vec4(tone_show(out_colour.rgb * quad_colour.rgb), 1.0);
#endif
}
