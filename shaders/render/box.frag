// For an occlusion query. The box is a little nearer than what lies on its faces.
#include "common/frame.glsl"

in float depth;

void main() {
    gl_FragDepth = frame_log_depth(0.999 * depth);
}
