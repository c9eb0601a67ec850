// A fan over a convex polygon of the frame, with no attributes.
#include "common/frame.glsl"

uniform vec2 polygon_corners[POLYGON_CORNERS];  // from -1 to 1

void main() {
    gl_Position = frame_sparse(vec4(polygon_corners[gl_VertexID], 0.0, 1.0));
}
