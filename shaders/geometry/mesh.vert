#include "common/frame.glsl"

uniform vec3 mesh_origin;  // relative to the eye

in vec3 in_position;
in vec3 in_normal;
in vec2 in_uv;
out vec3 position;
out vec3 normal;
out vec2 uv;

void main() {
    position = mesh_origin + in_position;
    normal = in_normal;
    uv = in_uv;
    gl_Position = frame_clip(position);
}
