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

// Along a direction, the change in x for each unit of y, and in y for each unit of x. Both stay finite.
vec2 vqt_slopes(vec2 direction) {
    vec2 squares = direction * direction;
    return direction.x * direction.y / (vec2(squares.y, squares.x + 1e-10 * squares.y) + 1e-20);
}

// The signed area that the segment a-b, of these slopes, sweeps in the unit square.
float vqt_swept(vec2 a, vec2 b, vec2 slopes) {
    float y0 = clamp(a.y, 0.0, 1.0), y1 = clamp(b.y, 0.0, 1.0);
    float x0 = a.x + slopes.x * (y0 - a.y), x1 = b.x + slopes.x * (y1 - b.y);
    float from = clamp(x0, 0.0, 1.0), to = clamp(x1, 0.0, 1.0);
    // The integral of clamp(x), in a form that does not cancel when x0 and x1 are close.
    return (y1 - y0) * from + (to - from) * slopes.y * (x1 - 0.5 * (from + to));
}

// An upright box of the root square as it lies in pixel space: a corner, its two sides, and their slopes.
struct VqtBox {
    vec2 origin;
    vec2 x;
    vec2 y;
    vec2 across;
    vec2 down;
};

// `to_pixel` must keep orientation; corners are from the footprint's centre.
VqtBox vqt_box(mat2 to_pixel, vec4 slopes, vec2 low, vec2 high) {
    vec2 size = high - low;
    return VqtBox(to_pixel * low + 0.5, to_pixel[0] * size.x, to_pixel[1] * size.y, slopes.xy, slopes.zw);
}

// The share of the footprint inside a box.
float vqt_box_share(VqtBox box) {
    vec2 a = box.origin, b = a + box.x, c = b + box.y, d = a + box.y;
    return vqt_swept(a, b, box.across) + vqt_swept(b, c, box.down) + vqt_swept(c, d, box.across) + vqt_swept(d, a, box.down);
}
