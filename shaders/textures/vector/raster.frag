// One tile of a drawing's raster, in the bytes of a premultiplied sRGB texture. Row 0 is the drawing's top.
#include "textures/vector/sampler.glsl"

uniform vec2 raster_corner;
uniform vec2 raster_size;

out vec4 out_colour;

void main() {
    vec2 texel = 1.0 / raster_size;
    vec4 colour = vqt_texture((raster_corner + gl_FragCoord.xy) * texel, vec2(texel.x, 0.0), vec2(0.0, texel.y));
    out_colour = vec4(linear_to_srgb(colour.rgb), colour.a);
}
