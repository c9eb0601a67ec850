// The sRGB transfer function (IEC 61966-2-1), and the colour ramp of the debug views.

vec3 srgb_to_linear(vec3 c) {
    vec3 curve = pow((max(c, 0.04045) + 0.055) / 1.055, vec3(2.4));
    return mix(curve, c / 12.92, lessThanEqual(c, vec3(0.04045)));
}

vec3 linear_to_srgb(vec3 c) {
    vec3 curve = 1.055 * pow(max(c, 0.0031308), vec3(1.0 / 2.4)) - 0.055;
    return mix(curve, c * 12.92, lessThanEqual(c, vec3(0.0031308)));
}

// Premultiplied sRGB to premultiplied linear light, and back.
vec4 decode_premultiplied(vec4 c) {
    return vec4(srgb_to_linear(clamp(c.rgb / max(c.a, 1e-6), 0.0, 1.0)) * c.a, c.a);
}

vec4 encode_premultiplied(vec4 c) {
    return vec4(linear_to_srgb(clamp(c.rgb / max(c.a, 1e-6), 0.0, 1.0)) * c.a, c.a);
}

// Dark blue through green and yellow to red, as t goes from 0 to 1; in linear light.
vec3 heat(float t) {
    vec3 c = clamp(1.5 - abs(4.0 * clamp(t, 0.0, 1.0) - vec3(3.0, 2.0, 1.0)), 0.0, 1.0);
    return c * c;
}
