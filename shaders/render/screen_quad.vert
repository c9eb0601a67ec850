// A rectangle of the frame: its corners, or with OUTLINES the triangles of the atlas that lies in it.

uniform vec4 quad_box;  // left, top, width and height, as shares of the frame

#ifdef OUTLINES
in vec2 in_light_uv;
#endif
out vec2 uv;

void main() {
#ifdef OUTLINES
    uv = in_light_uv;
#else
    uv = vec2(gl_VertexID >> 1, ((gl_VertexID + 1) >> 1) & 1);
#endif
    gl_Position = vec4((quad_box.xy + uv * quad_box.zw - 0.5) * vec2(2.0, -2.0), 0.0, 1.0);
}
