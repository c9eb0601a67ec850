// The sun and sky on a matt surface. viewer/software/lighting.py is the twin.
//
// A surface's *reflectance* is what it sends back of a unit of skylight (column 0) and of sunlight (column 1). It is
// linear in the albedo, so a texture can average it over a footprint before the renderer applies the light.
#include "common/frame.glsl"

const vec3 SKYLIGHT = vec3(0.30, 0.35, 0.44);
const vec3 SUNLIGHT = vec3(0.98, 0.92, 0.80);  // level ground under the default sun gets about 1 of both
const vec3 HORIZON = vec3(0.62, 0.72, 0.84);

// A clear sky over dimmer ground, by the sine of the angle above the horizon. `blur` is about how far, in radians, a
// rough mirror spreads it.
vec3 daylight_sky(float rise, float blur) {
    const vec3 zenith = vec3(0.13, 0.29, 0.62), nadir = vec3(0.10, 0.12, 0.15);
    float height = sqrt(mix(rise * rise, 1.0, 0.25 * blur * blur)), low = 1.0 - height;
    return mix(mix(nadir, zenith, 0.5 + 0.5 * rise / max(height, 1e-9)), HORIZON, low * low * low * low);
}

// The share of the skylight that falls on a surface, from the cosine between its normal and up.
float daylight_sky_share(float cosine) {
    return 0.7 + 0.3 * cosine;
}

// `sun_seen` is 0 in shadow.
mat2x3 daylight_reflectance(vec3 albedo, vec3 normal, float sun_seen) {
    return outerProduct(albedo, vec2(daylight_sky_share(dot(normal, frame_up)), max(dot(normal, frame_sun), 0.0) * sun_seen));
}

vec3 daylight_reflected(mat2x3 reflectance) {
    return SKYLIGHT * reflectance[0] + SUNLIGHT * reflectance[1];
}
