// The terrain's ground. Thin triangles run `geometry_sample` several times a pixel, so it does little: the shading
// normal is looked up afterwards, once, from slopes that are finer than the mesh.
//
// Its G-buffer sample is the depth and depth slope of geometry/projection.glsl. With GROUND_SHOWS_MESH the tag is the
// coverage of the wireframe. A *cell* is the spacing of the height field's finest samples.
#include "geometry/projection.glsl"
#include "geometry/terrain/heightfield.glsl"

uniform mat2 ground_to_cells;
uniform float ground_slope_pixels;  // the least pixels per slope sample, times cells per world unit

#ifndef PASS_TEXTURING

uniform vec3 ground_rise;  // a ray's z: its change with the pixel's x and y, and its value at the frame's centre

in vec2 depth_and_height;
#ifdef GROUND_SHOWS_MESH
in vec2 cells;
#endif
flat in float corner_height;

bool geometry_sample(out GBufferSample g) {
#ifdef ORTHOGRAPHIC
    float depth = depth_and_height.x;
    vec2 slope = projection_depth_slope(depth);
#else
    // On level ground the ray is met exactly: interpolation over metres would blur millimetres.
    float rise = dot(ground_rise.xy, gl_FragCoord.xy + frame_jitter - 0.5 * frame_size) + ground_rise.z;
    bool level = abs(depth_and_height.y - corner_height) < 1e-5 * abs(corner_height);
    level = level && abs(rise - gl_FragCoord.w * corner_height) < 0.1 * abs(rise);
    float depth = (level ? corner_height : 1.0) / (level ? rise : gl_FragCoord.w);
    vec2 slope = -depth * depth * vec2(dFdx(gl_FragCoord.w), dFdy(gl_FragCoord.w));
#endif
    uint line = 0u;
#ifdef GROUND_SHOWS_MESH
    vec3 lines = vec3(cells, cells.x - cells.y);
    vec3 pixels = abs(fract(lines + 0.5) - 0.5) / max(fwidth(lines), 1e-6);
    line = uint(255.0 * clamp(1.0 - min(min(pixels.x, pixels.y), pixels.z), 0.0, 1.0) + 0.5);
#endif
    g.slots[0] = gbuffer_header(depth, slope, line);
#ifdef GROUND_BY_ERROR
    return true;  // The mesh ends where the imagery does.
#else
    vec2 uv = projection_from_world * (projection_eye + gbuffer_position(g.slots[0]).xy);
    return all(greaterThanEqual(uv, projection_limits.xy)) && all(lessThanEqual(uv, projection_limits.zw));
#endif
}

#endif

vec3 ground_normal(uvec4 header) {
#ifdef HEIGHTFIELD_HAS_HEIGHTS
    mat2 steps = ground_to_cells * projection_pixel_steps(header);
    vec2 pitch = frame_pixel_size(gbuffer_depth(header));
    float least = ground_slope_pixels * min(pitch.x, pitch.y);
    vec2 from_eye = ground_to_cells * gbuffer_position(header).xy, lengths = vec2(dot(steps[0], steps[0]), dot(steps[1], steps[1]));
    float longest = max(lengths.x, lengths.y);
#if defined(GROUND_POINT_SLOPES)
    return heightfield_normal(from_eye, vec2(0.0), log2(max(least, 1e-10)));
#elif defined(GROUND_FILTERS_SLOPES)
    float lod = 0.5 * log2(max(max(least * least, longest / 16.0), 1e-20));
    return heightfield_normal(from_eye, lengths.x > lengths.y ? steps[0] : steps[1], lod);
#else
    return heightfield_normal(from_eye, vec2(0.0), 0.5 * log2(max(max(least * least, 0.3 * longest), 1e-20)));
#endif
#else
    return vec3(0.0, 0.0, 1.0);
#endif
}

SurfacePoint geometry_point(GBufferSample g) {
    SurfacePoint p = projection_point(g.slots[0], ground_normal(g.slots[0]));
    p.overlay.a = 0.85 * float(gbuffer_tag(g.slots[0])) / 255.0;
    return p;
}
