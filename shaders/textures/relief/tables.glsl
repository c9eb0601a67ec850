// Reading the tables of `best`. viewer/textures/relief/layout.py declares their directions, and atlas.py their rectangles.
//
//     azimuth     a direction in uv, counted in the tables' own steps
//     ring        a length of the view ray's run. Ring 0 looks straight down, and later ones ever more obliquely.
//     image       one repeat of the material, prefiltered to a level for one azimuth and ring
//     steepness   a slope mapped to 0 (level) to 1 (upright)
//     horizon     the steepness above which the sun reaches a texel, along one azimuth
//     odds        a shift of the shadow test, since what the eye sees lies high and so is more often lit
//
// An image holds the mean colour, height and normal of only the visible part of each texel. Shadows are horizon mapping
// (Max 1988): the sun's steepness against the mean of a texel's horizons, softened by their spread.
#include "textures/relief/view_ray.glsl"

uniform sampler2D relief_visible_colours;
uniform sampler2D relief_visible_normals;
uniform sampler2D relief_horizons;
uniform sampler2D relief_shadow_odds;
uniform vec4 relief_table_rects[RELIEF_LEVELS];  // x, y, side and pitch, in texels
uniform vec4 relief_horizon_rects[RELIEF_LEVELS];

const float TABLES_FINEST_SPREAD = 0.05;  // of the horizons within a texel of level 0, which stores none

// The inverse of layout.py's `heading`.
float tables_azimuth(vec2 run) {
    vec2 size = abs(run);
    float root = sqrt(min(size.x, size.y) / max(max(size.x, size.y), 1e-20));
    float eighths = size.x >= size.y ? root : 2.0 - root;
    eighths = run.x >= 0.0 ? eighths : 4.0 - eighths;
    eighths = run.y >= 0.0 ? eighths : 8.0 - eighths;
    return min(eighths, 7.9999) * float(RELIEF_AZIMUTHS / 8);
}

// A view's place among the tables: its azimuth and its ring.
vec2 tables_view(vec2 run) {
    float first = length(run) / RELIEF_FIRST_RUN;
    float ring = first < 1.0 ? first : 1.0 + log2(first) / log2(RELIEF_RUN_RATIO);
    return vec2(tables_azimuth(run), min(ring, float(RELIEF_RINGS) - 1.001));
}

vec2 tables_wrapped(vec2 view) {
    return vec2(view.x >= float(RELIEF_AZIMUTHS) ? 0.0 : view.x, view.y);
}

// Where a level keeps the image of a whole azimuth and ring.
vec2 tables_image(int level, vec2 view) {
    return level < RELIEF_AZIMUTH_LEVEL ? vec2(view.y, 0.0) : view;
}

// One image of an atlas.
vec4 tables_fetch(sampler2D atlas, vec4 rect, vec2 image, vec2 uv) {
    return textureLod(atlas, (rect.xy + image * rect.w + uv * rect.z) / vec2(textureSize(atlas, 0)), 0.0);
}

// The light of a pixel, along u, v and the normal.
struct Sun {
    vec3 toward;
    vec3 up;
    float azimuth;
    float steepness;
    float odds;  // how much likelier than its horizon says a visible point is to be lit
    vec4 rect;   // of the horizons in use
    vec2 image;
    vec4 mean;   // the weights of their channels
    vec4 spread;
    float sharpest;
};

Sun tables_sun(ViewRay r, vec2 view) {
    const float SUNS = float(RELIEF_SUN_HEIGHTS);
    float azimuth = tables_azimuth(r.sun_run);
    float steepness = RELIEF_STEEP_RUN / (RELIEF_STEEP_RUN + length(r.sun_run)), odds = 0.0;
#ifdef RELIEF_SHADOWS
    vec2 within = vec2(azimuth + 0.5, clamp(steepness * SUNS, 0.5, SUNS - 0.5));
    for (int i = 0; i < 4; i++) {
        vec2 corner = vec2(i & 1, i >> 1), share = 1.0 - abs(corner - fract(view));
        vec2 texel = tables_wrapped(floor(view) + corner) * vec2(RELIEF_AZIMUTHS + 1, SUNS) + within;
        odds += share.x * share.y * textureLod(relief_shadow_odds, texel / vec2(textureSize(relief_shadow_odds, 0)), 0.0).r;
    }
#endif
    vec4 unset = vec4(0.0);
    return Sun(frame_sun * r.basis, frame_up * r.basis, azimuth, steepness, odds, unset, unset.xy, unset, unset, 0.0);
}

// Choose the horizons' level. An image of level 0 holds four azimuths; any other, the mean and spread of two.
void tables_select_level(inout Sun sun, int level) {
    float image = floor(level == 0 ? sun.azimuth / 3.0 : sun.azimuth), blend = fract(sun.azimuth);
    float columns = float(level == 0 ? RELIEF_AZIMUTHS / 6 : RELIEF_AZIMUTHS / 4), row = floor((image + 0.5) / columns);
    sun.rect = relief_horizon_rects[level];
    sun.image = vec2(image - row * columns, row);
    sun.spread = level == 0 ? vec4(0.0) : vec4(0.0, 1.0 - blend, 0.0, blend);
    sun.mean = level == 0 ? max(1.0 - abs(sun.azimuth - 3.0 * image - vec4(0.0, 1.0, 2.0, 3.0)), 0.0) : sun.spread.yzwx;
    sun.sharpest = level == 0 ? TABLES_FINEST_SPREAD : RELIEF_SHARPEST;
    // The odds were counted over a whole repeat, and matter less within a small texel.
    sun.odds *= min(float(level) / 4.0, 1.0);
}

// The share of what is visible round uv that the sun reaches.
float tables_sunlit(Sun sun, vec2 uv) {
#ifdef RELIEF_SHADOWS
    vec4 horizons = tables_fetch(relief_horizons, sun.rect, sun.image, uv);
    float clearance = (sun.steepness - dot(horizons, sun.mean)) / max(dot(horizons, sun.spread), sun.sharpest);
    return smoothstep(-1.0, 1.0, clearance + sun.odds);
#else
    return 1.0;
#endif
}

// The shares of skylight and of sunlight that a texel gets. The shorter its mean normal, the more the normals vary
// (Toksvig 2005); taking their cosines to be spread evenly keeps rough relief lit where its mean faces just away.
vec2 tables_irradiance(ViewRay r, Sun sun, vec3 normal_texel, vec2 uv) {
    vec3 n = view_ray_normal(normal_texel);
    float spread = sqrt(max(1.5 * (1.0 - dot(n, n)), 1e-4)), cosine = dot(n, sun.toward);
    float most = max(cosine + spread, 0.0), direct = cosine > spread ? cosine : most * most / (4.0 * spread);
    return vec2(daylight_sky_share(dot(n, sun.up)), r.sun_above ? direct * tables_sunlit(sun, uv) : 0.0);
}
