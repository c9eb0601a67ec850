// The software rasteriser's frame, with its depth. The layers are the planes of viewer/software/canvas.py.
#include "common/frame.glsl"

uniform sampler2DArray canvas_planes;

out vec4 out_colour;

float canvas_plane(int plane) {
    return texelFetch(canvas_planes, ivec3(gl_FragCoord.x, frame_size.y - gl_FragCoord.y, plane), 0).r;
}

void main() {
    out_colour = vec4(canvas_plane(0), canvas_plane(1), canvas_plane(2), canvas_plane(3));
    if (!(out_colour.a > 0.0)) discard;
#ifdef ORTHOGRAPHIC
    float depth = -canvas_plane(4);
#else
    float depth = 1.0 / canvas_plane(4);
#endif
    gl_FragDepth = frame_log_depth(depth);
}
