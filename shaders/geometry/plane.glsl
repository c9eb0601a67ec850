// A plane met by each pixel's ray. Footprints are exact derivatives, with no triangle to interpolate over.
// All of it follows from the pixel's position, so the G-buffer holds only the depth.
//
//     anchor   the uv of the plane's point nearest to the eye. Every uv here is relative to it, to keep precision.
//     limits   the rectangle of uv that the plane fills, unless it is ENDLESS
//
// The ray goes into (u, v, height) and is cut at height 0. Ray differentials (Igehy 1999) give the footprint, and the
// share of that inside the limits antialiases the edges.
#include "common/gbuffer.glsl"

uniform mat3 plane_from_world;  // to (u, v, height)
uniform vec3 plane_eye;         // u and v from the anchor, and height
uniform vec4 plane_limits;      // the lowest and the highest u and v, from the anchor
uniform vec3 plane_du;
uniform vec3 plane_dv;
uniform vec3 plane_normal;

// The share of a footprint inside the limits.
float plane_coverage(Footprint f) {
#if defined(ENDLESS)
    return 1.0;
#elif defined(TEXTURE_HAS_BORDER)
    return footprint_coverage(f, abs(f.dx) + abs(f.dy), plane_limits);
#else
    return footprint_coverage(f, vec2(length(vec2(f.dx.x, f.dy.x)), length(vec2(f.dx.y, f.dy.y))), plane_limits);
#endif
}

// The share of a pixel that is on the plane's side of the horizon. `pixel` moves to the middle of that part.
// Only a relief, which is dark against the sky right up to its horizon, needs it.
float plane_horizon_coverage(inout vec2 pixel) {
#if defined(FILTER_TRUTH) || defined(FILTER_NEAREST) || defined(ORTHOGRAPHIC)
    return 1.0;
#elif defined(TEXTURE_FILTERS_SHADING) && !defined(TEXTURE_HAS_BORDER)
    vec3 origin, direction, down = -sign(plane_eye.z) * plane_normal;
    frame_ray(pixel, origin, direction);
    vec2 gradient = (frame_axes * down).xy * frame_pixel_size(1.0);
    float steepness = max(length(gradient), 1e-20);
    float share = clamp(dot(direction, down) / (steepness * frame_footprint) + 0.5, 0.0, 1.0);
    pixel += gradient / steepness * 0.5 * frame_footprint * (1.0 - share) / frame_stride;
    return share;
#else
    return 1.0;
#endif
}

SurfacePoint plane_point() {
    vec2 pixel = gl_FragCoord.xy + gbuffer_recentre / frame_stride;
    float below = plane_horizon_coverage(pixel);
    vec3 origin, direction;
    frame_ray(pixel, origin, direction);
    vec3 start = plane_eye + plane_from_world * origin;
    vec3 heading = plane_from_world * direction;
    float depth = -start.z / heading.z;

    // A step to the next pixel moves the ray's point at this depth, which then slides back onto the plane.
    vec2 pitch = frame_pixel_size(depth) * frame_footprint;
    vec3 right = plane_from_world * (vec3(pitch.x, 0.0, 0.0) * frame_axes);
    vec3 up = plane_from_world * (vec3(0.0, pitch.y, 0.0) * frame_axes);
    vec2 slide = heading.xy / heading.z;
    Footprint f = Footprint(start.xy - start.z * slide, right.xy - right.z * slide, up.xy - up.z * slide);

    vec3 normal = start.z > 0.0 ? plane_normal : -plane_normal;
    SurfacePoint p = surface_point(origin + direction * depth, normal, f, plane_du, plane_dv);
    p.coverage = start.z * heading.z < 0.0 ? below * plane_coverage(f) : 0.0;
    vec2 extent = plane_limits.zw - plane_limits.xy;
    p.light_uv = Footprint((f.centre - plane_limits.xy) / extent, f.dx / extent, f.dy / extent);
#ifdef ENDLESS
    p.light_uv.centre = fract(p.light_uv.centre);
#endif
    return p;
}

bool geometry_sample(out GBufferSample g) {
    SurfacePoint p = plane_point();
    // The depth is that of the sample itself, so that the line along which something crosses the plane is antialiased.
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    float depth = -(plane_eye + plane_from_world * origin).z / (plane_from_world * direction).z;
    g.slots[0] = gbuffer_header(depth > 0.0 ? depth : frame_depth(p.position), vec2(0.0), 0u);
#ifdef PASS_SHADOW
    return p.coverage >= 0.5;
#else
    return p.coverage > 0.0;
#endif
}

SurfacePoint geometry_point(GBufferSample g) {
    return plane_point();
}
