// For each block of pixels, the greatest contrast across an outline in it: between a pixel whose facet was not kept
// and the next one to the right or above.

uniform usampler2D contrast_kept_facets;
uniform sampler2D contrast_colours;
uniform ivec4 contrast_box;  // the first pixel that was drawn, and the one past the last

out vec4 out_colour;

// The square root is near enough to sRGB's curve.
vec4 shown(ivec2 pixel) {
    return sqrt(clamp(texelFetch(contrast_colours, min(pixel, contrast_box.zw - 1), 0), 0.0, 1.0));
}

void main() {
    ivec2 first = contrast_box.xy + ivec2(gl_FragCoord.xy) * BLOCK;
    vec4 most = vec4(0.0);
    for (int i = 0; i < BLOCK * BLOCK; i++) {
        ivec2 pixel = min(first + ivec2(i % BLOCK, i / BLOCK), contrast_box.zw - 1);
        vec4 own = shown(pixel), jump = max(abs(shown(pixel + ivec2(1, 0)) - own), abs(shown(pixel + ivec2(0, 1)) - own));
        most = max(most, texelFetch(contrast_kept_facets, pixel, 0).y == 0u ? jump : vec4(0.0));
    }
    out_colour = vec4(max(max(most.r, most.g), max(most.b, most.a)));
}
