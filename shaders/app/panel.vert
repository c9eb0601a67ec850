// Dear ImGui's triangles, in points from the window's top left corner.

uniform vec2 panel_size;  // of the window, in points

in vec2 in_position;
in vec2 in_uv;
in vec4 in_colour;
out vec2 panel_uv;
out vec4 panel_colour;

void main() {
    panel_uv = in_uv;
    panel_colour = in_colour;
    gl_Position = vec4((in_position / panel_size * 2.0 - 1.0) * vec2(1.0, -1.0), 0.0, 1.0);
}
