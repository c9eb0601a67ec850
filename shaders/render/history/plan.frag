// After the visibility pass: 1 for each block of samples that is to be textured afresh.
#include "render/history/reprojection.glsl"

uniform sampler2D plan_depth;
uniform sampler2D past_blocks;  // see blocks.frag
uniform vec2 past_to_blocks;
uniform float plan_threshold;   // the least need that earns a block its turn
uniform vec4 plan_veiled;

out vec4 out_fresh;

void main() {
    ivec2 first = ivec2(gl_FragCoord.xy) * BLOCK, last = textureSize(plan_depth, 0) - 1;
    float parallax = 0.0;
    vec2 uv = vec2(0.0);
    for (int i = 0; i < BLOCK * BLOCK; i++) {
        ivec2 at = min(first + ivec2(i % BLOCK, i / BLOCK), last);
        float depth = texelFetch(plan_depth, at, 0).r;
        Reprojection past = reproject(vec2(at) + 0.5, depth);
        parallax = max(parallax, depth < 1.0 ? past.parallax : 0.0);
        uv += past.uv / float(BLOCK * BLOCK);
    }
    ivec2 size = textureSize(past_blocks, 0);
    ivec2 block = clamp(ivec2(clamp(uv, 0.0, 1.0) * past_to_blocks * vec2(size)), ivec2(0), size - 1);
    vec4 corners = 2.0 * vec4(frame_pixel(vec2(first)), frame_pixel(vec2(first + BLOCK))) / frame_size.xyxy - 1.0;
    bool veiled = all(greaterThan(vec4(corners.zw, plan_veiled.zw), vec4(plan_veiled.xy, corners.xy)));
    out_fresh = vec4(veiled || history_trust(parallax) < 0.9 || texelFetch(past_blocks, block, 0).x >= plan_threshold);
}
