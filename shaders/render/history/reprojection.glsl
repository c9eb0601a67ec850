// Where a sample of this frame lay in the last one, and whether that frame showed the same surface there.
// Depths are inverse, in near planes, so the sky is 0. No position is ever formed, so none loses precision.
#include "common/frame.glsl"
#include "render/history/trust.glsl"

uniform mat3 past_rotation;    // from this frame's rays to the last one's; x and y run from -1 to 1 at depth 1
uniform vec3 past_eye;         // this frame's eye in those coordinates, in near planes
uniform float past_near;       // the last frame's near plane, over this one's
uniform vec4 past_to_sparse;   // from 0 to 1 over that frame, to a place among its samples: a factor and a shift
uniform sampler2D past_depth;  // of those samples, as a depth buffer has it

struct Reprojection {
    vec2 uv;         // in the last frame
    float parallax;  // in pixels, between this surface and what that frame showed there
    float growth;    // of lengths on the screen since then
};

float inverse_depth(float depth) {
    return depth < 1.0 ? exp2(-DEPTH_OCTAVES * depth) : 0.0;
}

vec3 past_ray(vec2 fragment, float depth) {
    return past_rotation * vec3(2.0 * frame_pixel(fragment) / frame_size - 1.0, 1.0) + past_eye * inverse_depth(depth);
}

vec2 past_uv(vec3 ray) {
    return 0.5 * ray.xy / max(ray.z, 1e-3) + 0.5;
}

// How many pixels a point moves for each unit of its inverse depth.
float parallax_rate(vec3 ray) {
    return length((0.5 * past_eye.xy - (past_uv(ray) - 0.5) * past_eye.z) * frame_size) / max(ray.z, 1e-3);
}

Reprojection reproject(vec2 fragment, float depth) {
    vec3 ray = past_ray(fragment, depth);
    vec2 uv = past_uv(ray), place = clamp(uv, 0.0, 1.0) * past_to_sparse.xy + past_to_sparse.zw;
    vec2 first = floor(place - 0.5), f = place - 0.5 - first;
    vec4 about = textureGather(past_depth, (first + 1.0) / vec2(textureSize(past_depth, 0)));
    about = exp2(-DEPTH_OCTAVES * about) * vec4(lessThan(about, vec4(1.0))) * ray.z / past_near - inverse_depth(depth);
    // On a plane the inverse depth is linear across the frame, so only a step or a crease is left.
    vec2 rows = mix(about.wx, about.zy, f.x), beyond = (abs(uv - 0.5) - 0.5) * frame_size;
    float parallax = parallax_rate(ray) * abs(mix(rows.x, rows.y, f.y)) + 3.0 * max(max(beyond.x, beyond.y), 0.0);
    return Reprojection(uv, ray.z > 1e-3 ? min(parallax, 1e6) : 1e6, clamp(ray.z, 0.25, 4.0));
}
