// Reading the tables of `best`. viewer/textures/relief/layout.py declares their directions, and atlas.py their rectangles.
//
//     azimuth     a direction in uv, counted in the tables' own steps
//     ring        a length of the view ray's run. Ring 0 looks straight down, and later ones ever more obliquely.
//     image       one repeat of the material, prefiltered to a level for one azimuth and ring
//     steepness   a slope mapped to 0 (level) to 1 (upright)
//     horizon     the steepness above which the sun reaches a texel, along one azimuth
//     odds        a shift of the shadow test, since what the eye sees lies high and so is more often lit
//
// An image holds the mean colour, height, normal and occlusion of only the visible part of each texel.
// Shadows are horizon mapping (Max 1988): the sun's steepness against the mean of a texel's horizons,
// softened by their spread.
#include "textures/relief/view_ray.glsl"

uniform sampler2D relief_visible_colours;
uniform sampler2D relief_visible_normals;
uniform sampler2D relief_horizons;
uniform sampler2D relief_shadow_odds;
uniform vec4 relief_table_rects[RELIEF_LEVELS];  // x, y and side, in texels, and the images in a row
uniform vec4 relief_horizon_rects[RELIEF_LEVELS];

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

// A level's images in an atlas, in the atlas's own coordinates.
struct TableLevel {
    vec2 corner;
    vec2 span;
    vec2 pitch;
    float columns;
};

TableLevel tables_level(sampler2D atlas, vec4 rect) {
    vec2 texel = 1.0 / vec2(textureSize(atlas, 0));
    return TableLevel(rect.xy * texel, rect.z * texel, (rect.z + 2.0) * texel, rect.w);
}

vec2 tables_corner(TableLevel level, float image) {
    float row = floor((image + 0.5) / level.columns);
    return level.corner + vec2(image - row * level.columns, row) * level.pitch;
}

// A view's place among the rings that a level holds. The twin of layout.py's `rings_of`.
float tables_ring(int level, float ring) {
    float halved = min(0.5 * ring, float(RELIEF_RINGS / 2) - 1.001);
    return level < RELIEF_RING_LEVEL ? 0.0 : level < RELIEF_ALL_RINGS_LEVEL ? halved : ring;
}

// Which of a level's images is that of a whole azimuth, and a whole ring of its own.
float tables_image(int level, float azimuth, float ring) {
    float oblique = (ring - 1.0) * float(RELIEF_AZIMUTHS) + 1.0 + (azimuth < float(RELIEF_AZIMUTHS) ? azimuth : 0.0);
    return level < RELIEF_AZIMUTH_LEVEL || ring == 0.0 ? ring : oblique;
}

// The light of a pixel, along u, v and the normal.
struct Sun {
    vec3 toward;
    vec3 up;
    float azimuth;
    float steepness;
    float odds;  // how much likelier than its horizon says a visible point is to be lit
    vec4 rect;   // the corner and the span of the image of horizons that is in use
};

Sun tables_sun(ViewRay r, vec2 view) {
    const float SUNS = float(RELIEF_SUN_HEIGHTS);
    float azimuth = tables_azimuth(r.sun_run);
    float steepness = RELIEF_STEEP_RUN / (RELIEF_STEEP_RUN + length(r.sun_run)), odds = 0.0;
#ifdef RELIEF_SHADOWS
    vec2 within = vec2(azimuth + 0.5, clamp(steepness * SUNS, 0.5, SUNS - 0.5));
    vec2 texel = floor(view) * vec2(RELIEF_AZIMUTHS + 1, SUNS) + within;
    vec4 four = textureLod(relief_shadow_odds, texel / vec2(textureSize(relief_shadow_odds, 0)), 0.0);
    vec2 two = mix(four.xz, four.yw, fract(view.x));
    odds = RELIEF_MOST_ODDS * (2.0 * mix(two.x, two.y, fract(view.y)) - 1.0);
#endif
    return Sun(frame_sun * r.basis, frame_up * r.basis, azimuth, steepness, odds, vec4(0.0));
}

// Choose the horizons' level; the finest is 1. An image holds the means of three azimuths, and their spread.
void tables_select_level(inout Sun sun, int level) {
    TableLevel horizons = tables_level(relief_horizons, relief_horizon_rects[max(level, 1)]);
    sun.rect = vec4(tables_corner(horizons, floor(0.5 * sun.azimuth)), horizons.span);
    // The odds were counted over a whole repeat, and matter less within a small texel.
    sun.odds *= min(float(level) / 4.0, 1.0);
}

// The share of what is visible round uv that the sun reaches.
float tables_sunlit(ViewRay r, Sun sun, vec2 uv) {
#ifdef RELIEF_SHADOWS
    vec4 horizons = textureLod(relief_horizons, sun.rect.xy + sun.rect.zw * uv, 0.0);
    float blend = 2.0 * fract(0.5 * sun.azimuth) - 1.0;
    float mean = mix(horizons.y, blend < 0.0 ? horizons.x : horizons.z, abs(blend));
    float clearance = (sun.steepness - mean) / max(horizons.w, RELIEF_SHARPEST);
    return r.sun_above ? smoothstep(-1.0, 1.0, clearance + sun.odds) : 0.0;
#else
    return float(r.sun_above);
#endif
}

// The shares of skylight and of sunlight that a texel gets. The shorter its mean normal, the more the normals vary
// (Toksvig 2005); taking their cosines to be spread evenly keeps rough relief lit where its mean faces just away.
vec2 tables_irradiance(Sun sun, vec3 n) {
    float spread = sqrt(max(1.5 * (1.0 - dot(n, n)), 1e-4)), cosine = dot(n, sun.toward);
    float most = max(cosine + spread, 0.0);
    return vec2(daylight_sky_share(dot(n, sun.up)), cosine > spread ? cosine : most * most / (4.0 * spread));
}

// The reflectance round uv, of a share of the pixel whose colour is already weighted by it. The roughness is
// in no table: it is a plain mean over `extent`, in repeats.
mat2x3 tables_reflectance(ViewRay r, Sun sun, vec3 colour, float share, vec4 facing, vec2 uv, float extent) {
    vec3 normal = view_ray_normal(facing.xyz);
    vec2 seen = vec2(max(facing.a, relief_least_skylight), tables_sunlit(r, sun, uv));
    mat2x3 both = outerProduct(colour, tables_irradiance(sun, normal) * seen);
#ifdef RELIEF_GLOSS
    float level = log2(extent * float(textureSize(relief_normals, 0).x));
    mat2x3 gloss = view_ray_gloss(r, normal, textureLod(relief_normals, uv, level).a, seen.y);
    both += share * mat2x3(gloss[0] * seen.x, gloss[1]);
#endif
    return both;
}
