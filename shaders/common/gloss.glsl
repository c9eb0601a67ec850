// Highlights: the sun and sky as a microfacet surface mirrors them, in glTF's metallic-roughness model.
//
// Like the matt reflectance of common/daylight.glsl, they are given for a unit of skylight and of sunlight, so a texture
// can average them over a footprint. Directions are of unit length, in any one space, and point away from the surface.
//
//     roughness   as maps hold it, from 0 to 1; GGX's alpha is its square
//     f0          the share that is mirrored head on: GLOSS_DIELECTRIC, or a metal's own colour
#include "common/daylight.glsl"

const float GLOSS_DIELECTRIC = 0.04;
const float GLOSS_SMOOTHEST = 0.015;  // the least alpha, which gives a mirror's image of the sun a size

float gloss_fifth_power(float x) {
    return (x * x) * (x * x) * x;
}

// Of even light from all round, the surface mirrors f0 x + y. Karis 2014, "Physically based shading on mobile".
vec2 gloss_albedo(float roughness, float facing) {
    vec4 r = roughness * vec4(-1.0, -0.0275, -0.572, 0.022) + vec4(1.0, 0.0425, 1.04, -0.04);
    float grazing = min(r.x * r.x, exp2(-9.28 * max(facing, 0.0))) * r.x + r.y;
    return vec2(-1.04, 1.04) * grazing + r.zw;
}

// The sky in the mirror direction. The rougher the surface, the nearer that is to the light on a matt one.
vec3 gloss_sky(float roughness, vec3 normal, vec3 eye, vec3 up) {
    float alpha = roughness * roughness, tilt = dot(normal, up);
    float rise = 2.0 * max(dot(normal, eye), 0.0) * tilt - dot(eye, up);
    return mix(daylight_sky(clamp(rise, -1.0, 1.0), alpha) / SKYLIGHT, vec3(daylight_sky_share(tilt)), alpha);
}

// The sun's highlight, before Fresnel's factor: GGX (Walter et al. 2007) with Hammon's 2017 masking.
//
// Normals that vary about `normal` widen it, as in Olano and Baker 2010, "LEAN mapping". `variance` is theirs along
// `tangent` and across it. If those two are equal, the tangent may be zero.
float gloss_sun(float roughness, vec2 variance, vec3 normal, vec3 tangent, vec3 eye, vec3 sun, vec3 halfway) {
    float alpha = max(roughness * roughness, GLOSS_SMOOTHEST);
    vec2 widths = alpha * alpha + 2.0 * variance;
    float z = max(dot(halfway, normal), 0.0), x = dot(halfway, tangent);
    float spread = x * x / widths.x + max(1.0 - z * z - x * x, 0.0) / widths.y + z * z;
    float facets = inversesqrt(widths.x * widths.y) / (spread * spread);

    // Of varying normals, those that shine are the ones nearest to the halfway vector.
    vec3 shining = normalize(mix(halfway, normal, 2.0 * alpha * alpha / (widths.x + widths.y)));
    float lit = max(dot(shining, sun), 0.0), seen = max(dot(shining, eye), 0.02);
    return facets * lit * 0.5 / mix(2.0 * lit * seen, lit + seen, alpha);
}

vec3 gloss_halfway(vec3 eye, vec3 sun) {
    return (eye + sun) / max(length(eye + sun), 1e-6);
}

// Schlick 1994.
vec3 gloss_fresnel(vec3 f0, float cosine) {
    return mix(f0, vec3(1.0), gloss_fifth_power(1.0 - clamp(cosine, 0.0, 1.0)));
}

// Both, for Material.gloss. Directions are the frame's. `variance` is the normal's along each axis.
mat2x3 gloss_reflectance(vec3 f0, float roughness, float variance, vec3 normal, vec3 eye, float sun_seen) {
    vec2 albedo = gloss_albedo(roughness, dot(normal, eye));
    vec3 halfway = gloss_halfway(eye, frame_sun);
    float sun = gloss_sun(roughness, vec2(variance), normal, vec3(0.0), eye, frame_sun, halfway) * sun_seen;
    return mat2x3(
        (f0 * albedo.x + albedo.y) * gloss_sky(roughness, normal, eye, frame_up), gloss_fresnel(f0, dot(eye, halfway)) * sun);
}
