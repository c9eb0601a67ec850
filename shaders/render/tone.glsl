// The tone curves of viewer/core/tone.py, and false colour. Light is measured in the model's own whites.
// A *white* is the illuminance that the model shows as 1. The curve is Reinhard's extended one, which reaches 1 at
// TONE_BURN. A colour that has been through the model's own curve is taken back to light, and then through the new one.
#include "common/false_colour.glsl"

uniform float tone_gain;  // the model's white over the one that it is shown with
uniform float tone_most;  // where light is clipped: 1, unless it is to be read back as it is
uniform float tone_unit;  // the false-colour scale's value for one white

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

vec3 tone_show(vec3 light) {
    vec3 x = light * tone_gain;
#ifdef TONE_CURVE
    x = min(x, TONE_BURN);
    x *= (1.0 + x / (TONE_BURN * TONE_BURN)) / (1.0 + x);
#endif
    return min(x, tone_most);
}

// The light behind a colour. Unless the surface HOLDS_LIGHT, that has been through the model's own curve.
vec3 tone_undo(vec3 shown) {
#ifndef HOLDS_LIGHT
    shown = min(shown, 1.0);
#ifdef MODEL_TONE_CURVE
    vec3 rest = 1.0 - shown;
    shown = 2.0 * shown / (rest + sqrt(rest * rest + 4.0 * shown / (TONE_BURN * TONE_BURN)));
#endif
#endif
    return shown;
}

// A surface's colour as it is shown, given the illuminance on it.
vec3 tone_grade(vec3 colour, vec3 illuminance) {
#if defined(MEASURES_LUX)
    return false_colour(dot(illuminance, LUMINANCE) * tone_unit);
#elif defined(FALSE_COLOUR)
    return false_colour(dot(tone_undo(colour), LUMINANCE) * tone_unit);
#else
    return tone_show(tone_undo(colour));
#endif
}
