// From a material to the colour that reaches the eye: light, tone curve and fog, for every surface.
#include "common/daylight.glsl"
#include "common/surface.glsl"
#include "render/shadows.glsl"
#include "render/tone.glsl"

uniform float lighting_headlight;  // the share of the light that comes from the eye
uniform float lighting_fog;        // extinction per world unit
uniform float lighting_error;      // how far the geometry may be from the true surface, in pixels

// Maps are shaded from the north-west, 45 degrees up.
const vec3 HILLSHADE_LIGHT = vec3(-0.5, 0.5, 0.70711);

// The light that a material reflects: daylight if LIT, and otherwise its own colour.
vec3 lighting_reflected(Material m, SurfacePoint p, vec3 baked) {
#if defined(LIT)
#ifndef TEXTURE_FILTERS_SHADING
    m.reflectance = daylight_reflectance(m.albedo.rgb, m.normal, 1.0);
#endif
    mat2x3 both = matrixCompMult(m.reflectance, mat2x3(baked, baked)) + m.gloss;
    both[0] *= m.occlusion;
#ifdef SHADOW_MAPS
    if (both[1] != vec3(0.0)) both[1] *= shadows_sun_seen(p, lighting_error);
#endif
    vec3 colour = daylight_reflected(both);
#ifdef HEADLIGHT
    float facing = abs(dot(m.normal, frame_view_direction(p.position)));
    colour = mix(colour, m.albedo.rgb * baked * (facing * m.occlusion), lighting_headlight);
#endif
    return colour;
#elif defined(HILLSHADE)
    // Walls count as level, since a map shows none.
    float facing = m.normal.z > 0.0 ? max(dot(m.normal, HILLSHADE_LIGHT), 0.0) : HILLSHADE_LIGHT.z;
    return m.albedo.rgb * baked * (0.1 + 1.5 * facing * facing);
#else
    return m.albedo.rgb * baked;
#endif
}

// Premultiplied linear light.
vec4 lighting_shade(Material m, SurfacePoint p) {
    vec3 baked = m.baked_light * p.colour;
    vec4 colour = vec4(lighting_reflected(m, p, baked) + m.emission, m.albedo.a);
#ifdef GRADED
    colour.rgb = tone_grade(colour.rgb / max(colour.a, 1e-4), baked) * colour.a;
#endif
#ifdef FOG
    colour.rgb = mix(HORIZON * colour.a, colour.rgb, exp(-lighting_fog * length(p.position + m.offset)));
#endif
    return colour;
}
