// The share of a pixel that the sun reaches, from the cascaded shadow maps of viewer/render/shadows.py.
//
// Percentage-closer filtering (Reeves et al. 1987) over the pixel's footprint. Each texel is compared with the
// receiver's own plane at that texel (Isidoro 2006), so a flat receiver needs almost no bias, and a shadow starts at
// its caster's foot. Within a map, everything is measured in its texels: x and y across the sun's rays, z along them.
#include "common/curvature.glsl"
#include "common/frame.glsl"
#include "common/surface.glsl"

#ifdef SHADOW_MAPS

uniform sampler2D shadows_maps;
uniform int shadows_count;               // the finest is first
uniform mat3 shadows_from_local;         // to the sun's axes and the world's units
uniform vec4 shadows_eyes[SHADOW_MAPS];  // where the eye is in each map, and its texels to a unit
uniform vec4 shadows_boxes[SHADOW_MAPS];
uniform float shadows_depths[SHADOW_MAPS];
uniform float shadows_border;

const float SHADOWS_STEEPEST = 100.0; // a receiver's slope in a map; past it, the sun gives it next to no light
const float SHADOWS_SOFTNESS = 1.2;   // the width, in texels, that the probes spread over besides the footprint
const float SHADOWS_CURVE = 0.2;      // how far a smooth surface may leave its plane, as a share of the probes' reach

// One bilinear probe: the share of four texels that lie behind the plane through `at`.
float shadows_probe(vec2 place, vec3 at, vec2 slope, float depth) {
    vec2 first = floor(place - 0.5), share = place - 0.5 - first;
    vec4 casters = textureGather(shadows_maps, (first + 1.0) / vec2(textureSize(shadows_maps, 0))).wzxy;
    // Where the plane runs away from the sun it may pass under another surface, as in a corner, so it is not followed.
    vec4 plane = at.z + min(dot(first + 0.5 - at.xy, slope) + vec4(0.0, slope.x, slope.y, slope.x + slope.y), 0.0);
    vec4 lit = step(min(plane / depth, 1.0) - 4e-7, casters);
    vec2 rows = mix(lit.xz, lit.yw, share.x);
    return mix(rows.x, rows.y, share.y);
}

// `sides` are the footprint's, the longer first. The probes are a lattice on it.
float shadows_in_map(int map, vec3 at, vec3 normal, mat2 sides) {
    vec2 slope = -normal.xy / min(normal.z, -length(normal.xy) / SHADOWS_STEEPEST);
    at += normal * SHADOWS_CURVE * (SHADOWS_SOFTNESS + length(sides[1]));
    int probes = length(sides[0]) > 4.0 ? 8 : 4;
    vec4 box = shadows_boxes[map];
    float sum = 0.0;
    for (int i = 0; i < probes; i++) {
        vec2 own = (vec2(i, ((probes == 4 ? 0x2031 : 0x52741630) >> 4 * i) & 15) + 0.5) / float(probes) - 0.5;
        vec2 spread = sides * own, soft = own * SHADOWS_SOFTNESS;
        vec2 place = at.xy + spread + (dot(spread, soft) < 0.0 ? -soft : soft);
        sum += shadows_probe(clamp(place, box.xy + 1.0, box.zw - 1.0), at, slope, shadows_depths[map]);
    }
    return sum / float(probes);
}

// `error` is how far, in pixels, the surface that was drawn may lie under the true one.
float shadows_sun_seen(SurfacePoint p, float error) {
    // A step to the next pixel, slid along the view ray onto the surface.
    vec2 pitch = frame_pixel_size(frame_depth(p.position));
    vec3 view = frame_view_direction(p.position), slide = view / min(dot(view, p.normal), -0.03);
    vec3 right = vec3(pitch.x, 0.0, 0.0) * frame_axes, up = vec3(0.0, pitch.y, 0.0) * frame_axes;
    vec2 dx = (shadows_from_local * (right - slide * dot(right, p.normal))).xy;
    vec2 dy = (shadows_from_local * (up - slide * dot(up, p.normal))).xy;
#ifdef FILTER_TRUTH
    mat2 sides = mat2(0.0);
#else
    mat2 sides = (dot(dx, dx) > dot(dy, dy) ? mat2(dx, dy) : mat2(dy, dx)) * frame_footprint;
#endif
    vec3 unbent = p.position + vec3(0.0, 0.0, curvature_drop(p.position));
    // The terrain mends up to a pixel of its error as it is textured, and best where it is level. A lift there would
    // shorten every shadow of a low sun.
    float lift = error - min(error, 1.0) * max(0.85 - 3.0 * length(cross(p.normal, frame_up)), 0.0);
    vec3 position = shadows_from_local * (unbent + p.normal * lift * pitch.y);
    vec3 normal = normalize(shadows_from_local * p.normal);

    // The finest map that holds the point. In its border, the next one takes what is left.
    float seen = 0.0, left = 1.0;
    int map = 0;
    while (left > 0.0 && map < shadows_count) {
        float share = 0.0;
        vec3 at = vec3(0.0);
        for (; share <= 0.0 && map < shadows_count; map++) {
            at = shadows_eyes[map].xyz + position * shadows_eyes[map].w;
            vec2 inside = min(at.xy - shadows_boxes[map].xy, shadows_boxes[map].zw - at.xy);
            share = clamp(min(inside.x, inside.y) / shadows_border, 0.0, 1.0);
        }
        seen += left * share * shadows_in_map(map - 1, at, normal, sides * shadows_eyes[map - 1].w);
        left *= 1.0 - share;
    }
    return seen + left;
}

#endif
