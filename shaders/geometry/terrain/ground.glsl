// The first pass: which triangle each pixel sees. It is cheap, since thin triangles run it several times a pixel.
#include "geometry/terrain/facets.glsl"
#include "textures/virtual/virtual.glsl"

uniform vec4 ground_limits;  // the imagery's lowest and highest corner, in its pixels from the eye
#ifdef CUT_OUTS
uniform vec3 ground_cuts[4 * CUT_OUTS];  // four lines each, positive inside
#endif

in vec3 position;
in vec2 cells;
flat in float corner_height;
out vec4 out_facet;

void main() {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    float depth = dot(position, vec3(0.0, 0.0, 1.0) * frame_axes);
    float measure = facet_measure(depth);
    vec2 change = vec2(dFdx(measure), dFdy(measure));
    float kind = FACET_GROUND;
#ifdef DEBUG_MESH
    vec3 lines = vec3(cells, cells.x - cells.y);
    vec3 pixels = abs(fract(lines + 0.5) - 0.5) / max(fwidth(lines), 1e-6);
    kind += clamp(1.0 - min(min(pixels.x, pixels.y), pixels.z), 0.0, 1.0);
#endif
#ifndef ORTHOGRAPHIC
    // On level ground the ray is met exactly: interpolation over metres would blur millimetres.
    float exact = direction.z / corner_height;
    if (abs(position.z - corner_height) < 1e-5 * abs(corner_height) && abs(exact - measure) < 0.1 * measure) {
        measure = exact;
        depth = 1.0 / exact;
    }
#endif
    vec2 at = origin.xy + direction.xy * depth;

    vec2 pixel = imagery_from_world * at;
    bool outside = any(lessThan(pixel, ground_limits.xy)) || any(greaterThan(pixel, ground_limits.zw));
#ifdef CUT_OUTS
    for (int i = 0; i < 4 * CUT_OUTS; i += 4) {
        vec4 inside = vec3(at, 1.0) * mat4x3(ground_cuts[i], ground_cuts[i + 1], ground_cuts[i + 2], ground_cuts[i + 3]);
        outside = outside || all(greaterThan(inside, vec4(0.0)));
    }
#endif
#ifdef HOLES
    // A hill with no imagery must not hide what lies behind it.
    outside = outside || imagery_is_clear(at, depth);
#endif
    if (outside) discard;
    out_facet = vec4(measure, change, kind);
    gl_FragDepth = frame_depth(origin + direction * depth);
}
