// Reading the tables of `best`. viewer/relief/layout.py declares their directions, and atlas.py their places.
#include "relief/sight.glsl"

uniform sampler2D relief_looks;
uniform sampler2D relief_facings;
uniform sampler2D relief_horizons;
uniform sampler2D relief_odds;
uniform vec4 relief_places[RELIEF_LEVELS];  // x, y, side and pitch, in texels
uniform vec4 relief_horizon_places[RELIEF_LEVELS];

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

// One image of an atlas.
vec4 tables_fetch(sampler2D atlas, vec4 place, vec2 image, vec2 uv) {
    return textureLod(atlas, (place.xy + image * place.w + uv * place.z) / vec2(textureSize(atlas, 0)), 0.0);
}

// The sun as the horizons of one level see it.
struct Sun {
    vec4 place;
    vec2 image;
    float blend;  // towards the next azimuth
    float steepness;
    float odds;   // the logarithm of how much likelier a visible point is to be lit
};

Sun tables_sun(Sight s, vec2 view, int level) {
    float azimuth = tables_azimuth(s.sun_run), whole = floor(azimuth);
    const float COLUMNS = float(RELIEF_AZIMUTHS / 4), HEIGHTS = float(RELIEF_SUN_HEIGHTS);
    Sun sun;
    sun.place = relief_horizon_places[max(level, RELIEF_HORIZON_LEVEL)];
    sun.image = vec2(mod(whole, COLUMNS), floor(whole / COLUMNS));
    sun.blend = azimuth - whole;
    sun.steepness = RELIEF_STEEP_RUN / (RELIEF_STEEP_RUN + length(s.sun_run));
    sun.odds = 0.0;
    vec2 within = vec2(azimuth + 0.5, clamp(sun.steepness * HEIGHTS, 0.5, HEIGHTS - 0.5));
    for (int i = 0; i < 4; i++) {
        vec2 corner = vec2(i & 1, i >> 1), share = 1.0 - abs(corner - fract(view));
        vec2 texel = tables_wrapped(floor(view) + corner) * vec2(RELIEF_AZIMUTHS + 1, HEIGHTS) + within;
        sun.odds += share.x * share.y * textureLod(relief_odds, texel / vec2(textureSize(relief_odds, 0)), 0.0).r;
    }
    return sun;
}

// The share of what is visible round uv that the sun reaches.
float tables_sunlit(Sun sun, vec2 uv) {
    vec4 pair = tables_fetch(relief_horizons, sun.place, sun.image, uv);
    vec2 horizon = mix(pair.xy, pair.zw, sun.blend);
    float clearance = RELIEF_LOGISTIC * (sun.steepness - horizon.x) / max(0.5 * horizon.y, 0.01);
    return 1.0 / (1.0 + exp(-clamp(clearance + sun.odds, -20.0, 20.0)));
}
