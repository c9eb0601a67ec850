// What derivatives tell of the triangle under a pixel. Tangents need no attribute, and mirrored UVs nothing special.
#include "common/surface.glsl"

// The triangle's unit normal, on the eye's side.
vec3 triangle_normal(vec3 position) {
    vec3 across = dFdx(position), up = dFdy(position);
    vec3 n = cross(across / max(length(across), 1e-18), up / max(length(up), 1e-18));
    return n / max(length(n), 1e-18);
}

// The position's change with u (column 0) and with v.
mat2x3 triangle_tangents(vec3 position, Footprint f) {
    vec3 px = dFdx(position), py = dFdy(position);
    float area = f.dx.x * f.dy.y - f.dx.y * f.dy.x;
    return mat2x3(px * f.dy.y - py * f.dx.y, py * f.dx.x - px * f.dy.x) * (abs(area) > 1e-30 ? 1.0 / area : 0.0);
}
