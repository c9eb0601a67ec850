// The banded colour scale of viewer/core/false_colour.py.
#ifdef SCALE_LIMITS

uniform float scale_limits[SCALE_LIMITS];
uniform vec3 scale_colours[SCALE_LIMITS + 1];

vec3 false_colour(float value) {
    vec3 colour = scale_colours[0];
    for (int i = 0; i < SCALE_LIMITS; i++) {
        colour = value >= scale_limits[i] ? scale_colours[i + 1] : colour;
    }
    return colour;
}

#endif
