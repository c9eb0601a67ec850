// Marks the samples that are not to be textured. The stencil is cleared at each.

uniform sampler2D skip_plan;

out vec4 out_colour;

void main() {
    if (texelFetch(skip_plan, ivec2(gl_FragCoord.xy) / BLOCK, 0).r > 0.5) discard;
    out_colour = vec4(0.0, 0.0, 0.0, -1024.0);  // It stays negative under the antialiased edge of a plane.
}
