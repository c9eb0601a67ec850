// A fan over the part of the frame in which a plane can show.

uniform vec2 plane_outline[9];

void main() {
    gl_Position = vec4(plane_outline[gl_VertexID], 0.0, 1.0);
}
