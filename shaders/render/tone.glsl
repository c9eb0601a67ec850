// The tone curves of viewer/core/tone.py. Light is measured in the model's own whites.

uniform float tone_gain;  // the model's white over the one that it is shown with

vec3 tone_show(vec3 light) {
    vec3 x = light * tone_gain;
#ifdef CURVED
    x = min(x, BURN);
    x *= (1.0 + x / (BURN * BURN)) / (1.0 + x);
#endif
    return min(x, 1.0);
}

// The light behind a colour that went through the model's own curve.
vec3 tone_undo(vec3 shown) {
#ifdef OWN_CURVED
    vec3 rest = 1.0 - shown;
    return 2.0 * shown / (rest + sqrt(rest * rest + 4.0 * shown / (BURN * BURN)));
#else
    return shown;
#endif
}
