// How far a picture is from the mean of more samples: the sum of squared sRGB differences over a block of pixels.

uniform sampler2D change_picture;
uniform sampler2D change_total;
uniform float change_weight;
uniform ivec4 change_box;  // its first pixel, and the one past its last

out vec4 out_colour;

void main() {
    ivec2 first = change_box.xy + ivec2(gl_FragCoord.xy) * BLOCK;
    float sum = 0.0;
    for (int i = 0; i < BLOCK * BLOCK; i++) {
        ivec2 at = first + ivec2(i % BLOCK, i / BLOCK), pixel = min(at, change_box.zw - 1);
        vec4 one = texelFetch(change_picture, pixel, 0), mean = texelFetch(change_total, pixel, 0) * change_weight;
        // The square root is near enough to sRGB's curve.
        vec4 error = sqrt(clamp(one, 0.0, 1.0)) - sqrt(clamp(mean, 0.0, 1.0));
        sum += at == pixel ? max(dot(error.rgb, error.rgb) / 3.0, (one.a - mean.a) * (one.a - mean.a)) : 0.0;
    }
    out_colour = vec4(sum);
}
