// Copies a frame of premultiplied linear light; with ENCODE, as sRGB with straight alpha, unless PREMULTIPLIED.
#include "common/colour.glsl"

uniform sampler2D copy_source;
uniform float copy_weight;
uniform sampler2D copy_blocks;  // with COPY_BLOCK: which squares of that side to copy,
uniform ivec2 copy_corner;      // counted from this pixel

in vec2 screen_uv;
out vec4 out_colour;

void main() {
#ifdef COPY_BLOCK
    if (texelFetch(copy_blocks, (ivec2(gl_FragCoord.xy) - copy_corner) / COPY_BLOCK, 0).r == 0.0) discard;
#endif
#ifdef STRETCH
    vec4 c = textureLod(copy_source, screen_uv, 0.0) * copy_weight;
#else
    vec4 c = texelFetch(copy_source, ivec2(gl_FragCoord.xy), 0) * copy_weight;
#endif
#ifdef ENCODE
    c = c.a < 0.5 / 255.0 ? vec4(0.0) : vec4(linear_to_srgb(clamp(c.rgb / c.a, 0.0, 1.0)), c.a);
#endif
#ifdef PREMULTIPLIED
    c.rgb *= c.a;
#endif
    out_colour = c;
}
