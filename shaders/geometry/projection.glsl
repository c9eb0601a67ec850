// Texture coordinates projected from straight above, for ground, drapes and roofs. viewer/geometry/projection.py
// sets the uniforms. With p measured from the anchor, uv = projection_from_world p / (1 + projection_perspective . p).
//
// The G-buffer holds no uv, but the triangle's plane: the depth, and its change across the frame. So any number of
// projections can share one sample, and a footprint is exact whatever the neighbouring pixels show.
//
//     anchor        a point of the texture near the eye. Positions and uv are relative to it, to keep precision.
//     depth slope   the change of the depth to the next pixel, across and up; it is the header's payload
//     decal         a drape: a homography onto a quadrilateral. Any other projection is affine.
#include "common/gbuffer.glsl"

uniform mat2 projection_from_world;
uniform vec2 projection_perspective;
uniform vec2 projection_eye;      // from the anchor
uniform vec4 projection_limits;   // the lowest and the highest u and v, from the anchor
uniform vec2 projection_lengths;  // of a unit of u and of v

#ifndef PASS_TEXTURING
// The change of the depth to the next pixel, across and up. It is 1 / depth that is linear in a perspective view.
vec2 projection_depth_slope(float depth) {
#ifdef ORTHOGRAPHIC
    return vec2(dFdx(depth), dFdy(depth));
#else
    return -depth * depth * vec2(dFdx(1.0 / depth), dFdy(1.0 / depth));
#endif
}
#endif

// The change of a sample's x and y to the next pixel: across (column 0) and up.
mat2 projection_pixel_steps(uvec4 header) {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    vec2 pitch = frame_pixel_size(gbuffer_depth(header));
    vec3 right = vec3(pitch.x, 0.0, 0.0) * frame_axes, up = vec3(0.0, pitch.y, 0.0) * frame_axes;
    return mat2(right.xy, up.xy) + outerProduct(direction.xy, gbuffer_payload(header));
}

SurfacePoint projection_point(uvec4 header, vec3 normal) {
    vec3 position = gbuffer_position(header);
    vec2 from_anchor = projection_eye + position.xy, uv = projection_from_world * from_anchor;
    mat2 change = projection_from_world;
#ifdef PROJECTION_IS_DECAL
    float w = 1.0 + dot(projection_perspective, from_anchor);
    uv /= max(w, 1e-9);
    change = (change - outerProduct(uv, projection_perspective)) / max(w, 1e-9);
#endif
    mat2 sides = change * projection_pixel_steps(header), along = inverse(change);
    vec2 rise = -normal.xy / normal.z * along;
    Footprint f = gbuffer_filtered(Footprint(uv, sides[0], sides[1]));

    SurfacePoint p = surface_point(position, normal, f, vec3(along[0], rise.x), vec3(along[1], rise.y));
    p.uv_length = projection_lengths;
    p.light_uv.centre -= projection_limits.xy;
#ifdef PROJECTION_IS_DECAL
    p.coverage = w > 1e-9 ? footprint_coverage(f, abs(f.dx) + abs(f.dy), projection_limits) : 0.0;
#else
    p.light_uv.centre = fract(p.light_uv.centre);
#endif
    return p;
}
