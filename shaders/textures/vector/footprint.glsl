// A pixel's footprint in a tree's root square, and exact areas within it.
//
// Areas come from Green's theorem in pixel space, where the footprint is the unit square: a closed path's
// segments each sweep the part of the square to their left, with a sign, and the sum is the area enclosed.

const float VQT_UNIT = 1.0 / float(1 << VQT_BITS);

struct VqtFootprint {
    ivec2 anchor;  // in cells of the deepest level, so that positions near it keep their precision
    vec2 at;       // the centre, from the anchor, in root squares
    vec2 dx;
    vec2 dy;
};

// The signed area that the segment a-b sweeps in the unit square.
float vqt_swept(vec2 a, vec2 b) {
    float y0 = clamp(a.y, 0.0, 1.0), y1 = clamp(b.y, 0.0, 1.0);
    float slope = (b.x - a.x) / (a.y == b.y ? 1.0 : b.y - a.y);
    float x0 = a.x + slope * (y0 - a.y), x1 = a.x + slope * (y1 - a.y);
    float low = min(x0, x1), high = max(x0, x1);
    float from = clamp(low, 0.0, 1.0), to = clamp(high, 0.0, 1.0);
    float integral = (to - from) * (to + from) * 0.5 + max(high - max(low, 1.0), 0.0);
    return (y1 - y0) * (high - low > 1e-6 ? integral / (high - low) : from);
}

// The share of the footprint inside a box. `to_pixel` must keep orientation; corners are from the centre.
float vqt_box_share(mat2 to_pixel, vec2 low, vec2 high) {
    vec2 x0 = to_pixel[0] * low.x + 0.5, x1 = to_pixel[0] * high.x + 0.5;
    vec2 y0 = to_pixel[1] * low.y, y1 = to_pixel[1] * high.y;
    return vqt_swept(x0 + y0, x1 + y0) + vqt_swept(x1 + y0, x1 + y1)
         + vqt_swept(x1 + y1, x0 + y1) + vqt_swept(x0 + y1, x0 + y0);
}
