// One triangle over the whole viewport, at the far plane, with no attributes.

out vec2 screen_uv;

void main() {
    screen_uv = vec2((gl_VertexID & 1) * 2, gl_VertexID & 2);
    gl_Position = vec4(screen_uv * 2.0 - 1.0, 1.0, 1.0);
}
