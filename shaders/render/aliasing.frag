// How far one sample a pixel was from the mean of several: the sum of squared sRGB differences over a block of pixels.

uniform sampler2D aliasing_centres;
uniform sampler2D aliasing_total;
uniform float aliasing_weight;
uniform ivec4 aliasing_box;  // its first pixel, and the one past its last

out vec4 out_colour;

void main() {
    ivec2 first = aliasing_box.xy + ivec2(gl_FragCoord.xy) * BLOCK;
    float sum = 0.0;
    for (int i = 0; i < BLOCK * BLOCK; i++) {
        ivec2 at = first + ivec2(i % BLOCK, i / BLOCK), pixel = min(at, aliasing_box.zw - 1);
        vec4 one = texelFetch(aliasing_centres, pixel, 0), mean = texelFetch(aliasing_total, pixel, 0) * aliasing_weight;
        // The square root is near enough to sRGB's curve.
        vec4 error = sqrt(clamp(one, 0.0, 1.0)) - sqrt(clamp(mean, 0.0, 1.0));
        sum += at == pixel ? max(dot(error.rgb, error.rgb) / 3.0, (one.a - mean.a) * (one.a - mean.a)) : 0.0;
    }
    out_colour = vec4(sum);
}
