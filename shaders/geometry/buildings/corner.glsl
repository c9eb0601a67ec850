// Where a corner of a building is. Exaggeration lifts the ground under it, and leaves its own height alone.
#include "common/curvature.glsl"
#include "common/frame.glsl"

uniform vec3 buildings_origin;  // of this block of buildings, relative to the eye
uniform float buildings_exaggeration;

in vec4 in_place;  // x, y, the height of the floor, and the building's above that

vec3 buildings_roof_corner() {
    vec3 corner = buildings_origin + vec3(in_place.xy, in_place.z * buildings_exaggeration + in_place.w);
    return vec3(corner.xy, corner.z - curvature_drop(corner));
}
