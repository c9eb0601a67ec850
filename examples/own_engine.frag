#version 410 core

// THE SAMPLER

in vec2 uv;
out vec4 colour;

void main() {
    vec4 light = vqt_texture(uv, dFdx(uv), dFdy(uv));  // premultiplied linear light
    colour = vec4(linear_to_srgb(light.rgb), 1.0);
}
