// glTF's metallic-roughness material over any base colour, PBR_BASE, with its shading filtered.
//
// Each probe of maps.glsl is shaded, and the light is averaged. A texel of the normal map, which is map 0, also holds
// how far the normals within it stray from their mean. That widens the probe's highlight, and tilts successive probes
// each way for the terms that vary slowly. PBR_ROUGHNESS and the like are the numbers of the other maps.
#define TEXTURE_FILTERS_SHADING
#include "common/colour.glsl"
#include "common/gloss.glsl"
#include "textures/pbr/maps.glsl"
#include PBR_BASE

uniform vec3 pbr_tint;  // the surface's, which the renderer applies to all but the highlights
uniform float pbr_roughness;
uniform float pbr_metalness;
uniform vec3 pbr_reflectivity;
uniform vec3 pbr_emission;
uniform float pbr_occlusion;
uniform float pbr_transmission;
uniform vec4 pbr_opacity_channel;
uniform float pbr_cutoff;  // of a mask that also transmits

// Probes tilt by this many deviations. Most normals of a real map lie much nearer to their mean than one.
const float PBR_TILT = 0.6;
const float PBR_SHINIEST = 0.08;    // the greatest reflectivity of a common dielectric
const float PBR_DULLEST = 0.5;      // the least of a common metal
const float PBR_GLASS_FILM = 0.03;  // the share of glass that shows as matt where there are no highlights
const float PBR_FROSTING = 0.6;     // likewise, of the roughest glass, whose blur is not drawn

// The mean over the probes.
struct Shaded {
    vec2 matt;       // the reflectance of a white base colour
    vec2 scattered;  // likewise of a white metal, after more than one reflection
    mat2x3 gloss;
    vec3 normal;
    vec3 emission;
    vec3 metallic;   // the reflectivity where it is a metal's: a specular-glossiness metal has no other colour
    float occlusion;
    float opacity;
    float clear;     // the share of the base colour that transmits
    float mirrored;  // the share of the light that a highlight takes
};

// Right and up on the normal map, and the surface's normal.
mat3 pbr_tangent_frame(SurfacePoint p) {
#ifdef PBR_NORMALS
    // The map may have coordinates of its own, so its axes are found by way of the pixel's sides.
    Footprint f = pbr_footprint(0, p);
    mat2 own = mat2(f.dx, f.dy) / max(length(f.dx) + length(f.dy), 1e-18);
    mat2 first = mat2(p.uv.dx, p.uv.dy) / max(length(p.uv.dx) + length(p.uv.dy), 1e-18);
    mat2 adjugate = mat2(own[1].y, -own[0].y, -own[1].x, own[0].x) * sign(determinant(own));
    mat2x3 axes = mat2x3(p.du, p.dv) * (first * adjugate);
    vec3 right = axes[0] - p.normal * dot(axes[0], p.normal);
    right /= max(length(right), 1e-18);
    vec3 up = cross(p.normal, right);
    return mat3(right, dot(up, axes[1]) > 0.0 ? -up : up, p.normal);
#else
    return mat3(vec3(0.0), vec3(0.0), p.normal);
#endif
}

vec3 pbr_normal(mat3 frame, vec2 tilt) {
    return normalize(frame * vec3(tilt, sqrt(max(1.0 - dot(tilt, tilt), 1e-3))));
}

Shaded pbr_shade(SurfacePoint p, vec3 paint) {
    ProbeGrid grid = pbr_grid(p);
    mat3 frame = pbr_tangent_frame(p);
    vec3 eye = -frame_view_direction(p.position), halfway = gloss_halfway(eye, frame_sun);
    float deviation = 0.0;  // what a stored deviation of 1 stands for. A magnified texel has less in each cell.
#if defined(PBR_NORMALS) && defined(PBR_PROBES)
    deviation = PBR_LARGEST_DEVIATION * min(pbr_cell(0, p, grid), 1.0);
#endif

    Shaded sum = Shaded(vec2(0.0), vec2(0.0), mat2x3(0.0), vec3(0.0), vec3(0.0), vec3(0.0), 0.0, 0.0, 0.0, 0.0);
    int probe = 0, probes = grid.columns * grid.rows;
#ifdef PASS_FEEDBACK
    probes = 1;  // or the maps would crowd out the base colour
    grid.turn = 0.0;
#endif
    float weight = 1.0 / float(probes);
    vec2 corner = vec2(PBR_TILT), cell = vec2(0.0), last = vec2(grid.columns - 1, grid.rows - 1);
    do {
        vec2 place = cell - 0.5 * last;
        MapTexels texels = pbr_probe(p, grid, grid.along * place.x + grid.across * place.y);
        grid.turn = fract(grid.turn + 0.618034);
        cell = cell.y < last.y ? cell + vec2(0.0, 1.0) : vec2(cell.x + 1.0, 0.0);

        vec3 mean = p.normal, normal = p.normal;
        vec2 spread = vec2(0.0);
#ifdef PBR_NORMALS
        vec2 tilt = (texels.of[0].xy * 255.0 - 128.0) / 127.0;
        spread = texels.of[0].zw * deviation;
        mean = pbr_normal(frame, tilt);
        normal = pbr_normal(frame, tilt + spread * corner);
        corner = vec2(-corner.y, corner.x);
#endif
        float roughness = pbr_roughness * texels.of[PBR_ROUGHNESS].g, metal = pbr_metalness * texels.of[PBR_METALNESS].b;
        roughness = mix(1.0, roughness, texels.of[PBR_SPECULAR].a);
        vec2 daylight = vec2(daylight_sky_share(dot(normal, frame_up)), max(dot(normal, frame_sun), 0.0)) * weight;
        float matt = 1.0, mirrored = 0.0, clear = pbr_transmission * texels.of[PBR_TRANSMISSION].r * (1.0 - metal);
#ifdef PBR_HIGHLIGHTS
        vec3 reflectivity = pbr_reflectivity * srgb_to_linear(texels.of[PBR_SPECULAR].rgb);
        vec3 f0 = mix(reflectivity, paint, metal);
        float as_metal = smoothstep(PBR_SHINIEST, PBR_DULLEST, max(max(reflectivity.r, reflectivity.g), reflectivity.b));
        sum.metallic += reflectivity * (as_metal * (1.0 - metal) * (1.0 - clear) * weight);
        vec2 albedo = gloss_albedo(roughness, dot(normal, eye));
        vec3 tangent = frame[0] - mean * dot(frame[0], mean);
        tangent *= inversesqrt(max(dot(tangent, tangent), 1e-12));
        float sun = gloss_sun(roughness, spread * spread + p.curving, mean, tangent, eye, frame_sun, halfway);
        sum.gloss[0] += (f0 * albedo.x + albedo.y) * gloss_sky(roughness, normal, eye, frame_up) * weight;
        sum.gloss[1] += gloss_fresnel(f0, dot(eye, halfway)) * (sun * weight);
        // What one reflection does not send back from a rough metal, further ones scatter.
        mirrored = reflectivity.g * albedo.x + albedo.y;
        matt = mix(1.0 - mirrored, 1.0 - albedo.x - albedo.y, metal);
        sum.scattered += daylight * (1.0 - albedo.x - albedo.y);
#else
        clear *= 1.0 - PBR_GLASS_FILM;
#endif
        sum.matt += daylight * matt;
        sum.normal += normal * weight;
        sum.emission += texels.of[PBR_EMISSION].rgb * weight;
        sum.occlusion += texels.of[PBR_OCCLUSION].r * weight;
        sum.opacity += dot(texels.of[PBR_OPACITY], pbr_opacity_channel) * weight;
        sum.clear += clear * (1.0 - PBR_FROSTING * roughness * roughness) * weight;
        sum.mirrored += mirrored * weight;
    } while (++probe < probes);
    return sum;
}

Material pbr_material(SurfacePoint p) {
    Material m = PBR_BASE_MATERIAL(p);
    if (pbr_cutoff > 0.0) m.albedo *= step(pbr_cutoff, m.albedo.a) / max(m.albedo.a, 1e-4);
    vec3 paint = m.albedo.rgb / max(m.albedo.a, 1e-4) * pbr_tint * p.colour;
    Shaded shaded = pbr_shade(p, paint);
    m.albedo *= shaded.opacity;
    m.normal = shaded.normal;
    m.gloss = shaded.gloss * m.albedo.a;
    m.emission = shaded.emission * pbr_emission * m.albedo.a;
    m.occlusion = mix(1.0, shaded.occlusion, pbr_occlusion);

    // Blending cannot tint what lies behind. So glass lets through its colour's lightness, and shows the hue as matt.
    float least = min(min(paint.r, paint.g), paint.b), most = min(max(max(paint.r, paint.g), paint.b), 1.0);
    m.albedo.rgb *= 1.0 - 0.5 * shaded.clear * (1.0 + least / max(paint, 1e-6));
    m.albedo.a *= 1.0 - shaded.clear * (1.0 - max(shaded.mirrored, 0.01)) * 0.5 * (min(least, 1.0) + most);
    m.reflectance = outerProduct(m.albedo.rgb, shaded.matt) + outerProduct(shaded.metallic * m.albedo.a, shaded.scattered);
    m.albedo.rgb += shaded.metallic * m.albedo.a;  // for the headlight, which has no highlight
    return m;
}
