// What is known of each block of samples. The weights here were chosen by the PSNR of the demo's tour.
#include "common/frame.glsl"
#include "render/history/trust.glsl"

uniform sampler2D blocks_motion;  // see motion.frag
uniform sampler2D blocks_colour;
uniform sampler2D blocks_residual;
uniform sampler2D blocks_facts;
uniform sampler2D past_blocks;
uniform vec2 past_to_blocks;

// Its need of texturing, which grows until it is met; how many samples to a pixel it holds; how wrong it has been
// found; and how many of its samples this frame textured.
layout(location = 0) out vec4 out_block;
layout(location = 1) out vec4 out_weights;  // that density, and how much of the last frame's detail is kept

const int COUNT = BLOCK * BLOCK;
const float FAINT = 4e-4;  // a variance that is too small to say whether two pictures agree

float product(vec4 a, vec4 b) {
    return dot(a, b) / 3.0;
}

void main() {
    ivec2 first = ivec2(gl_FragCoord.xy) * BLOCK, last = textureSize(blocks_facts, 0) - 1;
    vec4 motion = vec4(0.0), mean = vec4(0.0), mean_kept = vec4(0.0), shown[COUNT];
    vec3 moments = vec3(0.0);
    float textured = 0.0, skipped = 0.0, detail = 0.0;
    for (int i = 0; i < COUNT; i++) {
        ivec2 place = first + ivec2(i % BLOCK, i / BLOCK), at = min(place, last);
        vec4 own = texelFetch(blocks_motion, at, 0), residual = texelFetch(blocks_residual, at, 0);
        shown[i] = texelFetch(blocks_colour, at, 0);
        vec4 kept = shown[i] - residual;
        own.z = history_trust(own.z);
        motion += own / float(COUNT);
        mean += shown[i] / float(COUNT);
        mean_kept += kept / float(COUNT);
        moments += vec3(product(shown[i], kept), product(kept, kept), own.z * product(residual, residual)) / float(COUNT);
        float state = texelFetch(blocks_facts, at, 0).y;
        textured += float(state > 0.0 && place == at);
        skipped += float(state < 0.0);
    }
    for (int i = 0; i < COUNT - BLOCK; i++) {
        int along = i + i / (BLOCK - 1);
        vec4 across = shown[along + 1] - shown[along], up = shown[i + BLOCK] - shown[i];
        detail += (product(across, across) + product(up, up)) / float(4 * (COUNT - BLOCK));
    }
    vec2 uv = (frame_pixel(vec2(first) + 0.5 * float(BLOCK)) + motion.xy) / frame_size;
    vec4 past = textureLod(past_blocks, uv * past_to_blocks, 0.0);

    // Detail that the fresh samples do not bear out is a ghost: of a relief that has shifted, or of tiles since replaced.
    vec2 spread = moments.xy - vec2(product(mean, mean_kept), product(mean_kept, mean_kept)) + FAINT;
    float agreement = smoothstep(0.0, 0.25, spread.x / max(spread.y, FAINT));
    // A difference that the samples share, beyond what chance gives, is shared by the pixels between them.
    float shared_error = max(product(mean - mean_kept, mean - mean_kept) - 2.0 * moments.z / float(COUNT), 0.0);
    float trust = motion.z, zoom = abs(log2(motion.w)), fresh = skipped > 0.0 ? textured / (textured + skipped) : 1.0;
    float loss = 0.2 * min(4.0 * length(motion.xy), 1.0) + 6.0 * zoom;
    float density = min(past.y, 1.0) * trust * agreement * exp2(-loss) + fresh / (frame_stride * frame_stride);
    density /= 1.0 + shared_error / (FAINT + 0.6 * moments.z);
    float wrong = mix(past.z, sqrt(moments.z + 0.5 * detail * (1.0 - trust)), fresh * max(0.1, 1.0 - trust));
    float blur = 1.5 * sqrt(loss) + 3.0 * (1.0 - trust) + 0.5 * max(1.0 - density, 0.0);
    // What grows may have detail that the history has never held, so a smooth block must take its turn too.
    float need = past.x * (1.0 - fresh) + wrong + 2.0 * sqrt(detail) * blur + 0.002 + 0.3 * zoom + 0.5 * (1.0 - trust);
    out_block = vec4(textured + skipped > 0.0 ? need : 0.0, density, wrong, textured);
    out_weights = vec4(density, agreement, 0.0, 0.0);
}
