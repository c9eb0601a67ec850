// Puts a frame that was drawn with the hardware's depth into the scene's, with the logarithmic one.
#include "common/frame.glsl"

uniform sampler2D merge_colours;
uniform sampler2D merge_depths;  // 1 - merge_near / depth
uniform float merge_near;

out vec4 out_colour;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float stored = texelFetch(merge_depths, pixel, 0).r;
    if (stored >= 1.0) discard;
    out_colour = texelFetch(merge_colours, pixel, 0);
    gl_FragDepth = frame_depth(vec3(0.0, 0.0, merge_near / (1.0 - stored)) * frame_axes);
}
