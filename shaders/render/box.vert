// A fan over the three faces of a box that meet at its corner nearest to the eye.
#include "common/frame.glsl"

uniform vec3 box_nearest;
uniform vec3 box_farthest;

out float depth;

const int FAR_AXES[8] = int[8](0, 1, 3, 2, 6, 4, 5, 1);

void main() {
    bvec3 far = notEqual(ivec3(FAR_AXES[gl_VertexID]) & ivec3(1, 2, 4), ivec3(0));
    vec3 position = mix(box_nearest, box_farthest, far);
    depth = frame_depth(position);
    gl_Position = frame_clip(position);
}
