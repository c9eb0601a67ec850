// A plane met by each pixel's ray. Footprints are exact derivatives, with no triangle to interpolate over.
#include "render/surface.frag"

uniform mat3 plane_from_world;  // to (u, v, height)
uniform vec3 plane_eye;         // u and v from the anchor, and height
uniform vec4 plane_limits;      // the lowest and the highest u and v, from the anchor
uniform vec3 plane_du;
uniform vec3 plane_dv;
uniform vec3 plane_normal;

// The share of a footprint inside the limits. A texture that defines TEXTURE_HAS_BORDER cuts itself.
float coverage(Footprint f) {
#if defined(ENDLESS)
    return 1.0;
#elif defined(FILTER_TRUTH) || defined(FILTER_NEAREST)
    vec2 inside = step(plane_limits.xy, f.at) * step(f.at, plane_limits.zw);
    return inside.x * inside.y;
#else
#ifdef TEXTURE_HAS_BORDER
    vec2 width = abs(f.dx) + abs(f.dy);
#else
    vec2 width = vec2(length(vec2(f.dx.x, f.dy.x)), length(vec2(f.dx.y, f.dy.y)));
#endif
    width = max(width, 1e-30);
    vec2 inside = clamp((plane_limits.zw - f.at) / width, -0.5, 0.5)
                - clamp((plane_limits.xy - f.at) / width, -0.5, 0.5);
    return inside.x * inside.y;
#endif
}

// The share of a pixel that is on the plane's side of the horizon. `pixel` moves to the middle of that part.
// Only a relief, which is dark against the sky right up to its horizon, needs it.
float horizon_coverage(inout vec2 pixel) {
#if defined(TEXTURE_SHADES) && !defined(TEXTURE_HAS_BORDER) && !defined(ORTHOGRAPHIC)
    vec3 origin, direction, down = -sign(plane_eye.z) * plane_normal;
    frame_ray(pixel, origin, direction);
    vec2 gradient = (frame_axes * down).xy * 2.0 * frame_half / frame_size;
    float steepness = max(length(gradient), 1e-20), share = clamp(dot(direction, down) / steepness + 0.5, 0.0, 1.0);
#if defined(FILTER_TRUTH) || defined(FILTER_NEAREST)
    share = 1.0;
#endif
    pixel += gradient / steepness * 0.5 * (1.0 - share);
    return share;
#else
    return 1.0;
#endif
}

void main() {
    vec2 pixel = gl_FragCoord.xy;
    float below = horizon_coverage(pixel);
    vec3 origin, direction;
    frame_ray(pixel, origin, direction);
    vec3 start = plane_eye + plane_from_world * origin;
    vec3 heading = plane_from_world * direction;
    if (start.z * heading.z >= 0.0) discard;
    float depth = -start.z / heading.z;

    // A step to the next pixel moves the ray's point at this depth, which then slides back onto the plane.
    vec2 pitch = 2.0 * frame_half / frame_size;
#ifndef ORTHOGRAPHIC
    pitch *= depth;
#endif
    vec3 right = plane_from_world * (vec3(pitch.x, 0.0, 0.0) * frame_axes);
    vec3 up = plane_from_world * (vec3(0.0, pitch.y, 0.0) * frame_axes);
    vec2 slide = heading.xy / heading.z;
    Footprint f = Footprint(start.xy - start.z * slide, right.xy - right.z * slide, up.xy - up.z * slide);

    float inside = below * coverage(f);
    if (!(inside > 0.0)) discard;
    vec3 normal = start.z > 0.0 ? plane_normal : -plane_normal;
    surface_finish(f, Site(origin + direction * depth, normal, plane_du, plane_dv), inside);
}
