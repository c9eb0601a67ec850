// Triangles' edges, drawn as lines a little nearer than their faces.
#include "common/frame.glsl"

in vec3 position;
out vec4 out_colour;

// A line's pixel may lie half a pixel off its face, whose depth there differs by this many pixels' widths at most
// unless it is seen at under 8 degrees.
const float LIFT = 4.0;

void main() {
    float pixel = frame_pixel_size(length(position)).y;
    out_colour = vec4(0.0, 0.02, 0.08, 0.85);
    gl_FragDepth = frame_log_depth(frame_depth(position - frame_view_direction(position) * LIFT * pixel));
}
