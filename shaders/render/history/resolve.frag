// The new frame: the last one, moved, and corrected by the fresh samples about each pixel.
#include "common/frame.glsl"
#include "render/history/trust.glsl"
#include "render/history/resample.glsl"

uniform sampler2D resolve_motion;  // see motion.frag
uniform sampler2D resolve_colour;
uniform sampler2D resolve_residual;
uniform sampler2D resolve_weights;  // see blocks.frag
uniform vec4 resolve_to_uv;         // from a place among the samples, to 0 to 1 over them, and over their blocks

layout(location = 0) out vec4 out_colour;
layout(location = 1) out vec4 out_picture;  // with straight alpha

void main() {
    vec2 place = (gl_FragCoord.xy - frame_shift) / frame_stride, uv = place * resolve_to_uv.xy;
    vec4 motion = textureLod(resolve_motion, uv, 0.0);
    vec2 weights = textureLod(resolve_weights, place * resolve_to_uv.zw, 0.0).xy, apart = (fract(place) - 0.5) * frame_stride;
    // The more samples the history holds, the less far a new one reaches, and the more it is averaged with them.
    float gain = frame_stride > 1.0 ? (1.0 - 0.4 * min(weights.x, 1.0)) * exp2(-2.0 * weights.x * dot(apart, apart)) : 1.0;
    vec4 kept = past_colour_at((gl_FragCoord.xy + motion.xy) / frame_size) + gain * textureLod(resolve_residual, uv, 0.0);
    out_colour = clamp(mix(textureLod(resolve_colour, uv, 0.0), kept, history_trust(motion.z) * weights.y), 0.0, 1.0);
    out_picture = vec4(out_colour.rgb / max(out_colour.a, 1e-4), out_colour.a);
}
