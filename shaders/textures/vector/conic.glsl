// The area of a footprint that lies to the right of one edge.
//
// Terms
//   conic     a rational quadratic Bezier curve: ends p0 and p2, control point p1 of weight w. An edge is a conic
//             that is monotone in x and y and runs downwards, here relative to the box's first corner
//   box       the part of the cell inside the footprint's bounding box
//
// Method
//   A monotone conic meets each side of the box at most once, at the root of a quadratic. Clip it to the box, close
//   it into a polygon along the box's right side, and take that polygon's area in the unit square (footprint.glsl).
//   With VQT_DEEP the roots are found in double precision, for leaves that are millions of pixels wide.
#include "textures/vector/footprint.glsl"

#ifdef VQT_DEEP
#define vqt_real double
#define vqt_vec2 dvec2
#define vqt_vec4 dvec4
#else
#define vqt_real float
#define vqt_vec2 vec2
#define vqt_vec4 vec4
#endif

struct VqtConic {
    vqt_vec2 p0;
    vqt_vec2 p1;
    vqt_vec2 p2;
    vqt_real w;
};

// The parameter at which a rising coordinate passes 0, or the nearer end. Where b cancels the root, `before` outweighs both.
vqt_real vqt_reaches(vqt_real v0, vqt_real v1, vqt_real v2, vqt_real w) {
    vqt_real before = max(-v0, 0.0), b = w * v1;
    return before / (before + abs(b + sqrt(b * b + before * max(v2, 0.0))) + 1e-30);
}

vec2 vqt_point(VqtConic e, vqt_real t) {
    vqt_real s = 1.0 - t, k0 = s * s, k1 = 2.0 * e.w * s * t, k2 = t * t;
    return vec2((k0 * e.p0 + k1 * e.p1 + k2 * e.p2) * (1.0 / (k0 + k1 + k2)));
}

// 1 if the edge passes to the left of the origin.
float vqt_passes_left(VqtConic e) {
    return float(vqt_point(e, vqt_reaches(e.p0.y, e.p1.y, e.p2.y, e.w)).x <= 0.0);
}

// The share of the footprint that lies inside the box and to the right of the edge. `scale` is 1 over the box's size.
//
//  top +.............+      The box is made the unit square, and turned upside down if the edge runs leftwards.
//      |             :      The edge is cut to it, and what lies beyond its left side slides onto that side.
//    enter           :      The rest becomes two chords, whose middle is pushed out by a third to keep
//        \ middle    :      the area under a parabola.
//             leave..+
float vqt_share_right_of(VqtConic e, VqtBox box, vec2 scale) {
    bool upright = e.p2.x >= e.p0.x;
    float way = upright ? 1.0 : -1.0, turned = upright ? 0.0 : 1.0;
    scale.y *= way;
    vqt_vec2 p0 = (upright ? e.p0 : e.p2) * scale, p1 = e.p1 * scale, p2 = (upright ? e.p2 : e.p0) * scale;
    p0.y += turned;
    p1.y += turned;
    p2.y += turned;
    e = VqtConic(p0, p1, p2, e.w);
    vqt_real first = vqt_reaches(p0.y, e.p1.y, p2.y, e.w), last = vqt_reaches(p0.y - 1.0, e.p1.y - 1.0, p2.y - 1.0, e.w);
    vqt_real t0 = min(max(vqt_reaches(p0.x, e.p1.x, p2.x, e.w), first), last);
    vqt_real t1 = min(max(vqt_reaches(p0.x - 1.0, e.p1.x - 1.0, p2.x - 1.0, e.w), t0), last);

    vec2 enter = clamp(vqt_point(e, t0), 0.0, 1.0), leave = clamp(vqt_point(e, t1), 0.0, 1.0);
    vec2 middle = clamp(vqt_point(e, (t0 + t1) * 0.5), 0.0, 1.0) * (4.0 / 3.0) - (enter + leave) * (1.0 / 6.0);

    vec2 origin = box.origin + box.y * turned, x = box.x, y = box.y * way;
    vec2 top = origin + y * clamp(float(p0.y), 0.0, 1.0), bottom = origin + y * leave.y;
    vec2 a = top + x * enter.x, b = origin + x * enter.x + y * enter.y, c = bottom + x * leave.x;
    vec2 m = origin + x * middle.x + y * middle.y;
    float area = vqt_swept(a, top + x, box.across) + vqt_swept(top + x, bottom + x, box.down)
               + vqt_swept(bottom + x, c, box.across) + vqt_swept(c, m, vqt_slopes(m - c))
               + vqt_swept(m, b, vqt_slopes(b - m)) + vqt_swept(b, a, box.down);
    return way * area;
}
