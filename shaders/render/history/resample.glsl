// The last frame's colour between its pixels. A plain bilinear fetch would blur it a little more with every frame.
//
// The filter is a cross. Along each axis it is Lagrange's interpolation through four pixels, or six if WIDE_RESAMPLING,
// with its outer weights raised to keep more of the finest detail. One bilinear fetch takes the middle pair.

uniform sampler2D past_colour;  // premultiplied sRGB
uniform vec2 past_size;

const float INNER_GAIN = 1.15, OUTER_GAIN = 1.5;

vec4 past_fetch(vec2 place) {
    return textureLod(past_colour, place / past_size, 0.0);
}

vec4 past_colour_at(vec2 uv) {
    vec2 place = uv * past_size, first = floor(place - 0.5) + 0.5, f = place - first, g = 1.0 - f;
#ifdef WIDE_RESAMPLING
    vec2 inner = INNER_GAIN * f * g * (2.0 + f) * (2.0 + g) / 24.0, outer = OUTER_GAIN * f * g * (1.0 + f) * (1.0 + g) / 120.0;
#else
    vec2 inner = INNER_GAIN * f * g / 6.0, outer = vec2(0.0);
#endif
    vec2 before = -inner * (1.0 + g), after = -inner * (1.0 + f), far_before = outer * (2.0 + g), far_after = outer * (2.0 + f);
    // The middle pair's weights are those with which the whole filter moves a ramp exactly.
    vec2 second = f + 2.0 * far_before + before - 2.0 * after - 3.0 * far_after;
    vec2 middle = first + second / (1.0 - far_before - before - after - far_after);

    vec4 centre = past_fetch(middle);
    vec4 left = past_fetch(vec2(first.x - 1.0, middle.y)), right = past_fetch(vec2(first.x + 2.0, middle.y));
    vec4 down = past_fetch(vec2(middle.x, first.y - 1.0)), up = past_fetch(vec2(middle.x, first.y + 2.0));
    vec4 change = before.x * (left - centre) + after.x * (right - centre) + before.y * (down - centre) + after.y * (up - centre);
#ifdef WIDE_RESAMPLING
    change += far_before.x * (past_fetch(vec2(first.x - 2.0, middle.y)) - centre);
    change += far_after.x * (past_fetch(vec2(first.x + 3.0, middle.y)) - centre);
    change += far_before.y * (past_fetch(vec2(middle.x, first.y - 2.0)) - centre);
    change += far_after.y * (past_fetch(vec2(middle.x, first.y + 3.0)) - centre);
#endif
    // Ripples would grow from frame to frame, so a peak may rise only a little over what lies about it.
    vec4 least = min(min(min(left, right), min(down, up)), centre), most = max(max(max(left, right), max(down, up)), centre);
    vec4 slack = 0.2 * (most - least);
    return clamp(centre + change, max(least - slack, 0.0), min(most + slack, 1.0));
}
