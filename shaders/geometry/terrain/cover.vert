// What the passes after the first are drawn with: the whole viewport, or with COVER_PRISM the faces of a body.
//
// It lies just short of the far plane, and is tested to be behind what the depth buffer holds. So no fragment
// shader runs on the sky: llvmpipe runs one to its end even after `discard`.
#include "common/frame.glsl"

#ifdef COVER_PRISM
uniform vec3 cover_corners[8];  // the foot anticlockwise from above, and then the top

const int FACES[36] = int[](0, 2, 1, 0, 3, 2, 4, 5, 6, 4, 6, 7, 0, 1, 5, 0, 5, 4,
                            1, 2, 6, 1, 6, 5, 2, 3, 7, 2, 7, 6, 3, 0, 4, 3, 4, 7);
#endif

void main() {
#ifdef COVER_PRISM
    gl_Position = frame_clip(cover_corners[FACES[gl_VertexID]]);
#else
    gl_Position = vec4(vec2((gl_VertexID & 1) * 2, gl_VertexID & 2) * 2.0 - 1.0, 0.0, 1.0);
#endif
    gl_Position.z = 0.9999 * gl_Position.w;
}
