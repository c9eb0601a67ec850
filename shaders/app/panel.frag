// sRGB with straight alpha. The atlas holds the letters, and a white texel for everything else.

uniform sampler2D panel_atlas;

in vec2 panel_uv;
in vec4 panel_colour;
out vec4 out_colour;

void main() {
    out_colour = panel_colour * textureLod(panel_atlas, panel_uv, 0.0);
}
