// For each sample: where it was in the last frame, and how its fresh colour differs from what that frame had there.
#include "common/colour.glsl"
#include "render/history/reprojection.glsl"
#include "render/history/resample.glsl"
#include "render/outline.glsl"

uniform sampler2D motion_colour;  // as drawn; skip.frag marks those that were not
uniform sampler2D motion_depth;
uniform sampler2D motion_opaque_depth;  // before TRANSLUCENT surfaces were blended

layout(location = 0) out vec4 out_motion;    // to the last frame, in pixels; the parallax; and the growth
layout(location = 1) out vec4 out_colour;    // fresh, or else kept
layout(location = 2) out vec4 out_residual;  // fresh less kept
layout(location = 3) out vec4 out_facts;     // the depth, and 1 if textured, -1 if skipped

const float STEP = 0.1 / DEPTH_OCTAVES;  // a bend in the depths that is no slope
const float OUTLINE_WEIGHT = 0.25;       // of each new sample in an outline's mean

// Beside a step, the nearer surface's depth. Both then move with it, or a thin one would wear away.
float leading_depth(ivec2 at, float depth) {
    ivec2 last = textureSize(motion_depth, 0) - 1;
    vec2 before = vec2(texelFetch(motion_depth, max(at - ivec2(1, 0), 0), 0).r, texelFetch(motion_depth, max(at - ivec2(0, 1), 0), 0).r);
    vec2 after = vec2(texelFetch(motion_depth, min(at + ivec2(1, 0), last), 0).r, texelFetch(motion_depth, min(at + ivec2(0, 1), last), 0).r);
    vec2 bend = abs(before + after - 2.0 * depth), nearest = min(min(before, after), depth);
    return max(bend.x, bend.y) > STEP ? min(nearest.x, nearest.y) : depth;
}

// An outline's mean over the last few frames, kept within the colours that are about it now so that it leaves no trail.
vec4 steadied(ivec2 at, vec4 drawn, vec4 kept) {
    vec4 least = drawn, most = drawn;
    for (int i = 0; i < 9; i++) {
        vec4 near = texelFetch(motion_colour, clamp(at + ivec2(i % 3, i / 3) - 1, ivec2(0), textureSize(motion_colour, 0) - 1), 0);
        near = near.a < 0.0 ? drawn : near;
        least = min(least, near), most = max(most, near);
    }
    return mix(clamp(decode_premultiplied(kept), least, most), drawn, OUTLINE_WEIGHT);
}

void main() {
    // The last square of a row or a column may have its sample outside the frame. It takes its neighbour's.
    vec2 fragment = min(gl_FragCoord.xy, floor((frame_size - frame_shift) / frame_stride - 0.5) + 0.5);
    ivec2 at = max(ivec2(fragment), 0);
    float depth = texelFetch(motion_depth, at, 0).r;
    vec4 drawn = texelFetch(motion_colour, at, 0);
    bool fresh = drawn.a >= 0.0;
    Reprojection past = reproject(fragment, depth);
    // Only what is being replaced is dragged along by a nearer surface, and that counts against it.
    vec2 uv = fresh ? past_uv(past_ray(fragment, leading_depth(at, depth))) : past.uv;
    past.parallax += 0.3 * length((uv - past.uv) * frame_size);
#ifdef TRANSLUCENT
    float behind = texelFetch(motion_opaque_depth, at, 0).r, rate = parallax_rate(past_ray(fragment, depth));
    past.parallax += behind < 1.0 ? 2.0 * rate * abs(inverse_depth(depth) - inverse_depth(behind)) : 0.0;
#endif
    vec2 motion = uv * frame_size - frame_pixel(fragment);
    vec4 kept = past_colour_at(clamp(uv, 0.0, 1.0));
#ifdef STEADIES_OUTLINES
    if (fresh && uv == clamp(uv, 0.0, 1.0) && is_at_outline(at)) drawn = steadied(at, drawn, kept);
#endif
    out_motion = vec4(clamp(motion, -frame_size, frame_size), past.parallax > 1.0 ? UNCOVERED : past.parallax, past.growth);
    out_colour = fresh && !any(isnan(drawn)) ? encode_premultiplied(drawn) : kept;
    out_residual = out_colour - kept;
    out_facts = vec4(depth, fresh ? float(depth < 1.0) : -1.0, 0.0, 0.0);
}
