// The area of a footprint that lies to the right of one edge.
//
// Terms
//   conic     a rational quadratic Bezier curve: ends p0 and p2, control point p1 of weight w. An edge is a conic
//             that is monotone in x and y and runs downwards, here relative to the footprint's centre
//   box       the part of the cell inside the footprint's bounding box, from `low` to `high`
//   to_pixel  the matrix that makes the footprint a unit square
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

// The parameter at which a rising coordinate passes 0, or the nearer end, in the form that does not cancel.
vqt_real vqt_reaches(vqt_real v0, vqt_real v1, vqt_real v2, vqt_real w) {
    vqt_real a = min(v0, 0.0), b = w * v1, c = max(v2, 0.0);
    vqt_real sum = sqrt(b * b - a * c) + abs(b);
    return b >= 0.0 ? -a / max(sum - a, 1e-30) : sum / (sum + c);
}

vec2 vqt_point(VqtConic e, vqt_real t) {
    vqt_real s = 1.0 - t, k0 = s * s, k1 = 2.0 * e.w * s * t, k2 = t * t;
    return vec2((k0 * e.p0 + k1 * e.p1 + k2 * e.p2) / (k0 + k1 + k2));
}

// 1 if the edge passes to the left of the centre.
float vqt_passes_left(VqtConic e) {
    return float(vqt_point(e, vqt_reaches(e.p0.y, e.p1.y, e.p2.y, e.w)).x <= 0.0);
}

// The share of the footprint that lies inside the box and to the right of the edge.
//
//     top ...+.........+      The edge is cut to the box. What lies beyond a side slides onto that side.
//            |         :      The rest becomes two chords, whose middle is pushed out by a third to keep
//          enter       :      the area under a parabola.
//              \ middle:
//                 leave:
//  bottom ..........+..+
float vqt_share_right_of(VqtConic e, mat2 to_pixel, vec2 low, vec2 high) {
    vqt_real way = e.p2.x >= e.p0.x ? 1.0 : -1.0;
    vqt_real near = way > 0.0 ? low.x : -high.x, far = way > 0.0 ? high.x : -low.x;
    vqt_real x0 = way * e.p0.x, x1 = way * e.p1.x, x2 = way * e.p2.x;
    vqt_real first = vqt_reaches(e.p0.y - low.y, e.p1.y - low.y, e.p2.y - low.y, e.w);
    vqt_real last = vqt_reaches(e.p0.y - high.y, e.p1.y - high.y, e.p2.y - high.y, e.w);
    vqt_real t0 = min(max(vqt_reaches(x0 - near, x1 - near, x2 - near, e.w), first), last);
    vqt_real t1 = min(max(vqt_reaches(x0 - far, x1 - far, x2 - far, e.w), t0), last);

    vec2 enter = clamp(vqt_point(e, t0), low, high), leave = clamp(vqt_point(e, t1), low, high);
    vec2 middle = clamp(vqt_point(e, (t0 + t1) * 0.5), low, high);
    middle += (middle - (enter + leave) * 0.5) / 3.0;

    vec2 top = to_pixel[1] * max(float(e.p0.y), low.y), bottom = to_pixel[1] * min(float(e.p2.y), high.y);
    vec2 right = to_pixel[0] * high.x + 0.5;
    vec2 a = to_pixel[0] * enter.x + 0.5, d = to_pixel[0] * leave.x + 0.5;
    vec2 b = a + to_pixel[1] * enter.y, c = d + to_pixel[1] * leave.y, m = to_pixel * middle + 0.5;
    return vqt_swept(a + top, right + top) + vqt_swept(right + top, right + bottom)
         + vqt_swept(right + bottom, d + bottom) + vqt_swept(d + bottom, c)
         + vqt_swept(c, m) + vqt_swept(m, b) + vqt_swept(b, a + top);
}
