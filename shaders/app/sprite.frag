// An sRGB picture with straight alpha, stretched over the viewport.
// A BACKDROP is a drawn frame (bottom row first), laid over a chequerboard that shows what is transparent.

uniform sampler2D sprite_texels;
uniform float sprite_chequer;  // the side of a square, in pixels
uniform sampler2D sprite_blurred;  // while SHARPENING: the last picture of a flight, which fades away
uniform float sprite_blurred_share;

in vec2 screen_uv;
out vec4 out_colour;

void main() {
#ifdef BACKDROP
    vec4 c = textureLod(sprite_texels, screen_uv, 0.0);
#ifdef SHARPENING
    c = mix(c, textureLod(sprite_blurred, screen_uv, 0.0), sprite_blurred_share);
#endif
    ivec2 square = ivec2(gl_FragCoord.xy / sprite_chequer);
    float grey = ((square.x ^ square.y) & 1) == 0 ? 0.6 : 0.75;
    out_colour = vec4(mix(vec3(grey), c.rgb, c.a), 1.0);
#else
    out_colour = textureLod(sprite_texels, vec2(screen_uv.x, 1.0 - screen_uv.y), 0.0);
#endif
}
