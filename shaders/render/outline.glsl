// Whether a pixel has an outline between it and a neighbour: another surface, or a step in depth.
#include "common/facet.glsl"

uniform usampler2D outlines_headers;  // slot 0 of the G-buffer: common/gbuffer.glsl
uniform usampler2D outlines_facets;
uniform ivec4 outlines_box;           // the first pixel that was drawn, and the one past the last

// Whether the two neighbours along one axis are on the same surface, and in line with the pixel.
bool is_between(ivec2 pixel, ivec2 axis, uvec4 own, float tolerance) {
    if (any(lessThan(pixel - axis, outlines_box.xy)) || any(greaterThanEqual(pixel + axis, outlines_box.zw))) return true;
    uvec4 before = texelFetch(outlines_headers, pixel - axis, 0), after = texelFetch(outlines_headers, pixel + axis, 0);
    float bend = dot(uintBitsToFloat(uvec3(before.x, own.x, after.x)), vec3(1.0, -2.0, 1.0));
    return ((before.w ^ own.w | after.w ^ own.w) & 255u) == 0u && abs(bend) <= 2.0 * tolerance;
}

bool is_at_outline(ivec2 pixel) {
    uvec4 own = texelFetch(outlines_headers, pixel, 0);
    float tolerance = facet_tolerance(texelFetch(outlines_facets, pixel, 0).xy);
    return !(is_between(pixel, ivec2(1, 0), own, tolerance) && is_between(pixel, ivec2(0, 1), own, tolerance));
}
