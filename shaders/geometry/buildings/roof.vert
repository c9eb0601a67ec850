#include "geometry/buildings/corner.glsl"

out vec3 position;

void main() {
    position = town_roof();
    gl_Position = frame_clip(position);
}
