// The terrain's ground. Thin triangles run `geometry_sample` several times a pixel, so it does little: the shading
// normal is looked up afterwards, once, from slopes that are finer than the mesh.
//
// Its G-buffer sample is the depth and depth slope of geometry/projection.glsl. With GROUND_SHOWS_MESH the tag is the
// coverage of the wireframe. A *cell* is the spacing of the height field's finest samples.
#include "common/curvature.glsl"
#include "geometry/projection.glsl"
#include "geometry/terrain/heightfield.glsl"

uniform mat2 ground_to_cells;
uniform float ground_slope_pixels;  // the least pixels per slope sample, times cells per world unit
uniform float ground_most_shift;    // in pixels: how far the mesh may be from the heights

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
    float rise = dot(ground_rise.xy, frame_pixel(gl_FragCoord.xy) + frame_jitter - 0.5 * frame_size) + ground_rise.z;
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
    mat2 steps = ground_to_cells * projection_pixel_steps(header) * frame_footprint;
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

#ifdef GROUND_REFINES_DEPTH
// One Newton step from the mesh towards heights as fine as the pixels, so that the imagery lies where it should.
// Raising the triangle by what it lacks would shift it across the frame, and this pixel would see another point of it.
uvec4 ground_refined(uvec4 header) {
    float depth = gbuffer_depth(header);
    vec3 position = gbuffer_position(header), up = frame_axes * vec3(0.0, 0.0, 1.0);
    vec2 pitch = frame_pixel_size(depth);
    float lod = log2(max(ground_slope_pixels * min(pitch.x, pitch.y), 1e-10));
    PageEntry page;
    TexelCoord coord = texel_coord_at(heightfield_anchor, heightfield_eye + ground_to_cells * position.xy, heightfield_last);
    float height = textureLod(heightfield_heights, heightfield_find(coord, int(max(lod, 0.0)), page), 0.0).r;
    float lack = heightfield_above_eye(height) - curvature_drop(position) - position.z;
    vec2 shift = lack * (up.xy - (frame_axes * position).xy / depth * up.z) / pitch;

    // From close by, the mesh is the finest that there is. A fetch would only round its triangles.
    float share = clamp(lod + 4.0, 0.0, 1.0) * ground_most_shift / max(max(length(shift), 0.3 * abs(lack) / pitch.y), ground_most_shift + 1e-9);
    float change = share * (lack * up.z - dot(gbuffer_payload(header), shift));
    return uvec4(floatBitsToUint((depth + clamp(change, -0.02 * depth, 0.02 * depth)) / frame_near), header.yzw);
}
#endif

SurfacePoint geometry_point(GBufferSample g) {
#ifdef GROUND_REFINES_DEPTH
    g.slots[0] = ground_refined(g.slots[0]);
#endif
    SurfacePoint p = projection_point(g.slots[0], ground_normal(g.slots[0]));
    p.overlay.a = 0.85 * float(gbuffer_tag(g.slots[0])) / 255.0;
    return p;
}
