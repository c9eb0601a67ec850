// A vertex of one patch of the mesh. After Strugar 2009, "Continuous distance-dependent level of detail".
//
// As its level is needed less, a vertex morphs into the next coarser level's, and at last it is that vertex. Patches
// that meet agree on how far each shared vertex has morphed, so their edges are the same: no cracks. With
// GROUND_BY_ERROR, viewer/geometry/terrain/patches.py says how far. Otherwise the vertex's distance does.
//
//     cell        the spacing of the height field's finest samples; level k has a vertex every 2^k cells
//     patch       a square grid of vertices at one level, drawn as one instance
//     LOD range   how far from the eye a level is used; it doubles with each level
//     anchor      the sample nearest to the eye. Integers are taken from it before they become floats.
#include "common/curvature.glsl"
#include "common/frame.glsl"
#include "geometry/terrain/heightfield.glsl"

uniform mat2 ground_to_world;    // from cells
uniform vec2 ground_sides;       // a cell's, in world units
uniform vec3 ground_viewer;      // the eye that LOD follows: in cells from the anchor, and its distance from the ground
uniform float ground_lod_range;  // of level 0, in world units
uniform float ground_near;       // frame_near was set before these heights came, and may be too far
uniform int ground_top;          // the level at which one patch covers everything
uniform vec2 ground_last_cell;   // the share of the last cell that lies on the imagery

in ivec2 in_corner;  // within the patch
in ivec3 in_patch;   // its first sample and its level
out vec2 depth_and_height;
#ifdef GROUND_SHOWS_MESH
out vec2 cells;
#endif
flat out float corner_height;

#ifdef GROUND_BY_ERROR

in vec4 in_detail;  // how far it has morphed in: inside, on its parent's edges along y and along x, and at their corner

// How far a vertex has morphed. One that has done so wholly becomes the coarser vertex.
float morph_vertex(inout ivec2 at, inout int level) {
    bvec2 outer = equal(in_corner, (in_patch.xy >> level) & GROUND_PATCH_CELLS);
    float detail = outer.x ? (outer.y ? in_detail.w : in_detail.y) : (outer.y ? in_detail.z : in_detail.x);
    level += detail > 0.0 ? 0 : 1;
    at &= -(1 << level);
    return detail > 0.0 ? 1.0 - detail : 0.0;
}

#else

const float MORPH_FROM = 0.65;
const int MAX_STEPS = 3;

float morph_factor(ivec2 at, int level) {
#ifdef ORTHOGRAPHIC
    return 0.0;
#else
    float away = length(vec3((vec2(at - heightfield_anchor) - ground_viewer.xy) * ground_sides, ground_viewer.z));
    float share = away * level_scale(level) / ground_lod_range;
    return level >= ground_top ? 0.0 : clamp((share - MORPH_FROM) / (0.98 - MORPH_FROM), 0.0, 1.0);
#endif
}

// Past its level's LOD range a vertex is the coarser one, and goes on by that one's rule.
float morph_vertex(inout ivec2 at, inout int level) {
    int steps = 0;
    float morph;
    bool past;
    do {
        morph = morph_factor(at, level);
        past = morph >= 1.0 && steps++ < MAX_STEPS;
        level += past ? 1 : 0;
        at &= -(1 << level);
    } while (past);
    return morph;
}

#endif

vec3 vertex(ivec2 at, int level) {
    vec2 place = vec2(at - heightfield_anchor), last_cell = vec2(1.0);
#ifdef GROUND_BY_ERROR
    last_cell = ground_last_cell;
    place = min(place, vec2(heightfield_last - heightfield_anchor) + last_cell);
#endif
#ifdef HEIGHTFIELD_HAS_HEIGHTS
    float height = heightfield_height(at, level, last_cell);
#else
    float height = 0.0;
#endif
    return vec3(place, height);
}

void main() {
    int level = in_patch.z;
    ivec2 at = in_patch.xy + (in_corner << level);
    float morph = morph_vertex(at, level);
    vec3 own = vertex(at, level);
    own += (vertex(at & -(2 << level), level + 1) - own) * morph;
    float height = heightfield_above_eye(own.z);
    vec3 position = vec3(ground_to_world * (own.xy - heightfield_eye), height);
    position.z -= curvature_drop(position);
#ifdef GROUND_SHOWS_MESH
    cells = vec2(in_corner);
#endif
    depth_and_height = vec2(frame_depth(position), position.z);
    corner_height = position.z;
    gl_Position = frame_clip(position);
#ifndef ORTHOGRAPHIC
    gl_Position.z = gl_Position.w - 2.0 * ground_near;
#endif
}
