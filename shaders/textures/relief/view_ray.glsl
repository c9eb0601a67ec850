// A pixel's view of a relief, and the light on it, along u, v and the surface's normal.
#include "common/footprint.glsl"
#include "common/frame.glsl"
#include "textures/relief/march.glsl"

uniform sampler2D relief_colours;
uniform sampler2D relief_normals;
uniform vec2 relief_anchor;
uniform float relief_depth;    // in repeats
uniform float relief_steepen;  // the present depth over the one that the normals were made for

// Flatter rays are bent down to this run, in repeats. That is within a pixel of the horizon.
const float SIGHT_LONGEST_RUN = 24.0;

struct Sight {
    vec2 entry;    // where the pixel's central ray enters the top of the relief
    vec2 dx;       // the pixel's footprint there
    vec2 dy;
    vec2 run;      // that ray's change in uv on the way to the bottom
    float spread;  // how much wider the footprint is at the bottom, as a share
    vec3 descent;  // the same way, in the world
    vec2 sun_run;  // the change in uv of a ray that rises to the sun
    bool day;      // whether the sun is above the surface
    mat3 basis;    // from a normal of the map to the world
};

vec2 sight_limited(vec2 run) {
    return run * (SIGHT_LONGEST_RUN / max(length(run), SIGHT_LONGEST_RUN));
}

Sight sight_of(Footprint f, Site site) {
    // The gradients of u and v in the tangent plane. A mirrored map has a negative area, which turns them round.
    vec3 n = site.normal;
    float area = dot(cross(site.du, site.dv), n);
    float per_area = abs(area) > 1e-30 ? 1.0 / area : 0.0;
    vec3 grad_u = cross(site.dv, n) * per_area, grad_v = cross(n, site.du) * per_area;
    float depth = relief_depth * sqrt(abs(area));

    vec3 view = frame_sight(site.position);
    float sine = max(-dot(view, n), 1e-6), sun_sine = dot(frame_sun, n);
    vec2 run = vec2(dot(view, grad_u), dot(view, grad_v)) * depth / sine;
    float shortened = SIGHT_LONGEST_RUN / max(length(run), SIGHT_LONGEST_RUN);

    Sight s;
    s.entry = fract(relief_anchor + f.at);
    s.dx = f.dx;
    s.dy = f.dy;
    s.run = run * shortened;
    s.descent = view * (depth / sine * shortened);
#ifdef ORTHOGRAPHIC
    s.spread = 0.0;
#else
    s.spread = length(s.descent) / length(site.position);
#endif
    s.sun_run = sight_limited(vec2(dot(frame_sun, grad_u), dot(frame_sun, grad_v)) * depth / max(sun_sine, 1e-6));
    s.day = sun_sine > 0.0;
    s.basis = mat3(grad_u / max(length(grad_u), 1e-30), grad_v / max(length(grad_v), 1e-30), n);
    return s;
}

// The point that the ray through `offset` (in pixels from the centre) meets.
vec3 sight_hit(Sight s, vec2 offset) {
    vec2 shift = s.dx * offset.x + s.dy * offset.y;
    vec2 run = s.run + shift * s.spread;
    float fall = march_down(s.entry + shift, run);
    return vec3(s.entry + shift + run * fall, 1.0 - fall);
}

// 1 where the sun reaches a point of the surface, else 0.
float sight_sun(Sight s, vec3 point) {
#ifdef RELIEF_SHADOWS
    return float(s.day && march_escapes(point, s.sun_run, RELIEF_SHADOW_LIFT));
#else
    return float(s.day);
#endif
}

// A texel of the normal map as a vector. A mean of normals stays short: matt light is linear in it.
vec3 sight_normal(vec3 texel) {
    vec3 n = 2.0 * texel - 1.0;
    float upright = min(n.z * n.z, 1.0);
    n.xy *= relief_steepen;
    return n * inversesqrt(max(upright + relief_steepen * relief_steepen * (1.0 - upright), 1e-6));
}

// A colour at a point of the surface, under the sun and sky.
vec3 sight_shade(Sight s, vec3 point, vec3 colour, vec3 normal_texel) {
#ifdef LIT
    colour *= frame_light(s.basis * sight_normal(normal_texel), sight_sun(s, point));
#endif
    return colour;
}
