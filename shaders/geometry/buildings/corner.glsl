// Where a corner of a building is. Exaggeration lifts the ground under it, and leaves its own height alone.
#include "common/frame.glsl"

uniform vec3 town_origin;  // of this block of buildings, relative to the eye
uniform float town_exaggeration;

in vec4 in_place;  // x, y, the ground's height, and the building's

vec3 town_roof() {
    return town_origin + vec3(in_place.xy, in_place.z * town_exaggeration + in_place.w);
}
