#include "geometry/buildings/corner.glsl"

out vec3 position;

void main() {
    position = buildings_roof_corner();
    gl_Position = frame_clip(position);
}
