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

// Step to the next place of a grid, row by row. False after the last. llvmpipe divides integers one pixel at a time.
bool vqt_next_in_grid(inout ivec2 place, ivec2 count) {
    place = place.x + 1 < count.x ? ivec2(place.x + 1, place.y) : ivec2(0, place.y + 1);
    return place.y < count.y;
}

// The change in x for each unit of y along a direction. It stays finite where that is level, and sweeps nothing.
float vqt_slope(vec2 direction) {
    return direction.x * direction.y / (direction.y * direction.y + 1e-20);
}

// The signed area that the segment a-b, of this slope, sweeps in the unit square.
float vqt_swept(vec2 a, vec2 b, float slope) {
    float y0 = clamp(a.y, 0.0, 1.0), y1 = clamp(b.y, 0.0, 1.0);
    float x0 = a.x + slope * (y0 - a.y), x1 = b.x + slope * (y1 - b.y);
    float from = clamp(x0, 0.0, 1.0), to = clamp(x1, 0.0, 1.0);
    // The mean of clamp(x) from x0 to x1, in a form that does not cancel when they are close.
    return (y1 - y0) * (from + abs(to - from) / (abs(x1 - x0) + 1e-30) * (x1 - 0.5 * (from + to)));
}

// The share of the footprint inside a box. `to_pixel` must keep orientation; corners are from the centre.
float vqt_box_share(mat2 to_pixel, vec2 low, vec2 high) {
    vec2 x0 = to_pixel[0] * low.x + 0.5, x1 = to_pixel[0] * high.x + 0.5;
    vec2 y0 = to_pixel[1] * low.y, y1 = to_pixel[1] * high.y;
    float across = vqt_slope(to_pixel[0]), down = vqt_slope(to_pixel[1]);
    return vqt_swept(x0 + y0, x1 + y0, across) + vqt_swept(x1 + y0, x1 + y1, down)
         + vqt_swept(x1 + y1, x0 + y1, across) + vqt_swept(x0 + y1, x0 + y0, down);
}
