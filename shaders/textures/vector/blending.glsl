// Blend modes, from W3C Compositing and Blending Level 1. viewer/textures/vector/blending.py is the same on
// the CPU. As in the standard, b is the backdrop's colour and s the source's.

const float VQT_ROUNDING = 1e-5;  // dodge and burn jump at white and black, which dividing by alpha may just miss

vec3 vqt_hard_light(vec3 b, vec3 s) {
    return mix(1.0 - 2.0 * (1.0 - b) * (1.0 - s), 2.0 * b * s, lessThanEqual(s, vec3(0.5)));
}

vec3 vqt_dodge(vec3 b, vec3 s) {
    return step(VQT_ROUNDING, b) * min(b / max(1.0 - s, 1e-12), 1.0);
}

vec3 vqt_separable(uint mode, vec3 b, vec3 s) {
    if (mode == VQT_OVERLAY_MODE) return vqt_hard_light(s, b);
    if (mode == VQT_HARD_LIGHT_MODE) return vqt_hard_light(b, s);
    if (mode == VQT_COLOR_DODGE_MODE) return vqt_dodge(b, s);
    if (mode == VQT_COLOR_BURN_MODE) return 1.0 - vqt_dodge(1.0 - b, 1.0 - s);
    if (mode == VQT_SOFT_LIGHT_MODE) {
        vec3 lifted = mix(sqrt(b), ((16.0 * b - 12.0) * b + 4.0) * b, lessThanEqual(b, vec3(0.25)));
        return b + (2.0 * s - 1.0) * mix(lifted - b, b * (1.0 - b), lessThanEqual(s, vec3(0.5)));
    }
    if (mode == VQT_DARKEN_MODE) return min(b, s);
    if (mode == VQT_LIGHTEN_MODE) return max(b, s);
    if (mode == VQT_DIFFERENCE_MODE) return abs(b - s);
    return mode == VQT_MULTIPLY_MODE ? b * s : b + s - b * s * (mode == VQT_SCREEN_MODE ? 1.0 : 2.0);
}

// The lowest and the highest component.
vec2 vqt_range(vec3 c) {
    return vec2(min(min(c.r, c.g), c.b), max(max(c.r, c.g), c.b));
}

// One colour's hue, with a saturation and a luminosity that may come from the other, kept within the gamut.
vec3 vqt_non_separable(uint mode, vec3 b, vec3 s) {
    const vec3 LUMINOSITY = vec3(0.3, 0.59, 0.11);
    vec3 hue = mode == VQT_HUE_MODE || mode == VQT_COLOR_MODE ? s : b;
    vec2 range = vqt_range(hue), saturated = vqt_range(mode == VQT_SATURATION_MODE || mode == VQT_COLOR_MODE ? s : b);
    float wanted = dot(LUMINOSITY, mode == VQT_LUMINOSITY_MODE ? s : b), own = dot(LUMINOSITY, hue);
    vec3 limits = vec3(saturated.y - saturated.x, wanted, 1.0 - wanted)
                / max(vec3(range.y - range.x, own - range.x, range.y - own), 1e-12);
    return wanted + (range.y - range.x > VQT_ROUNDING ? vqt_range(limits).x : 0.0) * (hue - own);
}

// The top colour composited over the one below. All are premultiplied sRGB.
vec4 vqt_blend(uint mode, vec4 below, vec4 top) {
    vec3 b = clamp(below.rgb / max(below.a, 1e-12), 0.0, 1.0), s = clamp(top.rgb / max(top.a, 1e-12), 0.0, 1.0);
    vec3 mixed = mode >= VQT_HUE_MODE ? vqt_non_separable(mode, b, s) : vqt_separable(mode, b, s);
    return below.a * top.a * vec4(mixed, 1.0) + (1.0 - top.a) * below + (1.0 - below.a) * top;
}
