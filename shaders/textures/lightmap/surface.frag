// One material of a mesh. Its colour is the product of whichever of these it has:
//
//     TEXTURED    a diffuse texture, or a baked atlas
//     COLOURS     vertex colours, or illuminance at the vertices
//     PAGE_APART  illuminance in a page of its own, on a second set of coordinates
//     SHADED      the sun and sky
//
// With HOLDS_LIGHT the product has yet to be tone mapped. PAGE alone is a baked atlas's lux, for false colour.
#include "common/frame.glsl"
#include "textures/filtering.glsl"
#include "common/false_colour.glsl"
#include "render/tone.glsl"

uniform vec4 surface_colour;
uniform float surface_cutoff;
uniform sampler2D surface_texels;
uniform sampler2D surface_page;

in vec3 position;
#ifdef TEXTURED
in vec2 uv;
#endif
#ifdef PAGE_APART
in vec2 atlas_uv;
#endif
#ifdef COLOURS
in vec3 vertex_colour;
#endif
#ifdef NORMALS
in vec3 normal;
#endif
#ifdef DEBUG_CHARTS
flat in float chart;
#endif
out vec4 out_colour;

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

// The light that falls here, in whites; 1 where the surface has none of its own.
vec3 own_light() {
    vec3 light = vec3(1.0);
#if defined(PAGE_APART)
    light = texture(surface_page, atlas_uv).rgb;
#elif defined(PAGE) && defined(TEXTURED)
    light = texture(surface_page, uv).rgb;
#endif
#ifdef GREY_PAGE
    light = light.rrr;
#endif
#ifdef COLOURS
    light *= vertex_colour;
#endif
    return light;
}

// The triangle's unit normal, on the eye's side.
vec3 facet() {
    vec3 across = dFdx(position), up = dFdy(position);
    vec3 n = cross(across / max(length(across), 1e-18), up / max(length(up), 1e-18));
    return n / max(length(n), 1e-18);
}

vec3 sunlight() {
    vec3 n = facet();
#ifdef NORMALS
    n = dot(normal, normal) > 1e-20 ? normalize(dot(normal, n) < 0.0 ? -normal : normal) : n;
#endif
    // A little light from the eye keeps the shape of what faces away from the sun.
    return mix(frame_light(n, 1.0), vec3(abs(dot(n, frame_sight(position)))), HEADLIGHT);
}

// Texels to a unit of length, with alternate texels darkened where they are large enough to see.
vec3 density_colour(vec2 texel) {
    vec2 dx = dFdx(texel), dy = dFdy(texel);
    float area = length(cross(dFdx(position), dFdy(position)));
    float odd = mod(floor(texel.x) + floor(texel.y), 2.0);
    float plain = smoothstep(0.15, 0.5, max(length(dx), length(dy)));
    return scale_colour(sqrt(abs(dx.x * dy.y - dx.y * dy.x) / max(area, 1e-36))) * mix(1.0 - 0.4 * odd, 0.8, plain);
}

vec3 debug_colour() {
    float relief = 0.55 + 0.45 * abs(dot(facet(), frame_sight(position)));
#if defined(DEBUG_CHARTS)
    // Steps of irrational shares keep charts with near numbers apart in colour.
    vec3 hue = vec3((uvec3(2654435769u, 3242174889u, 2447445413u) * uint(max(chart, 0.0) + 1.0)) >> 24u) / 255.0;
    return (0.04 + 0.9 * hue * hue) * relief;
#elif defined(PAGE_APART)
    return density_colour(atlas_uv * vec2(textureSize(surface_page, 0)));
#elif defined(TEXTURED)
    return density_colour(uv * vec2(textureSize(surface_texels, 0)));
#else
    return vec3(0.3 * relief);
#endif
}

void main() {
    vec4 colour = surface_colour;
#ifdef TEXTURED
    vec4 texel = raster_colour(surface_texels, uv, dFdx(uv), dFdy(uv));
#ifdef CUT_OUT
    texel.rgb /= max(texel.a, 1e-4);
#endif
    colour *= texel;
#endif
    vec3 light = own_light();
    colour.rgb *= light;
#ifdef SHADED
    colour.rgb *= sunlight();
#endif

#if defined(DEBUG_CHARTS) || defined(DEBUG_DENSITY)
    colour.rgb = debug_colour();
#elif defined(MEASURES_LUX)
    colour.rgb = scale_colour(dot(light, LUMINANCE) * scale_unit);
#elif defined(FALSE_COLOUR) && defined(HOLDS_LIGHT)
    colour.rgb = scale_colour(dot(colour.rgb, LUMINANCE) * scale_unit);
#elif defined(FALSE_COLOUR)
    colour.rgb = scale_colour(dot(tone_undo(min(colour.rgb, 1.0)), LUMINANCE) * scale_unit);
#elif defined(HOLDS_LIGHT)
    colour.rgb = tone_show(colour.rgb);
#elif defined(REGRADE)
    colour.rgb = tone_show(tone_undo(min(colour.rgb, 1.0)));
#endif

#ifdef CUT_OUT
    if (colour.a < surface_cutoff) discard;
#endif
#ifdef BLENDED
    colour.rgb *= colour.a;
#else
    colour.a = 1.0;
#endif
#ifdef HAZE
    colour = frame_through_air(colour, position);
#endif
    out_colour = colour;
#ifndef HARDWARE_DEPTH
    gl_FragDepth = frame_depth(position);
#endif
}
