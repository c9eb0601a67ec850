// The colour over a footprint, from the cache of tiles. Each pixel picks its own two levels and blends them.
#include "common/frame.glsl"
#include "terrain/pages.glsl"

uniform sampler2D tiles_atlas;
uniform vec2 tiles_texel;       // one texel of the atlas, in its coordinates
uniform float tiles_stride;     // a slot's side: a tile and its border
uniform float tiles_threshold;  // pixels to a texel, raised if the budget is too small

// A pixel's side at a depth, relative to its side at depth 1.
float pixel_growth(float depth) {
#ifdef ORTHOGRAPHIC
    return 1.0;
#else
    return depth;
#endif
}

vec4 tiles_fetch(vec2 texel) {
    vec2 at = texel + float(TILES_BORDER);
#ifdef FILTER_NEAREST
    at = floor(at) + 0.5;
#endif
    return textureLod(tiles_atlas, at * tiles_texel, 0.0);
}

// Bilinear probes along the footprint's longer side, which is given in texels of one level.
// After McCormack et al. 1999, "Feline: fast elliptical lines for anisotropic texture mapping".
vec4 tiles_probes(vec2 texel, vec2 major, float long_side, float short_side) {
#if defined(FILTER_BEST) || defined(FILTER_ANISO)
    float width = max(short_side, 1.0);
    float count = clamp(ceil(long_side / width - TILES_SPARE), 1.0, float(TILES_MOST_PROBES));
    // A probe is itself a texel wide, so the line is that much shorter. It must end within the tile's border.
    float reach = clamp(long_side - width, 0.0, float(2 * TILES_BORDER - 2));
    vec2 pace = major * (reach / (max(long_side, 1e-20) * max(count - 1.0, 1.0)));
    vec2 at = texel - pace * (0.5 * (count - 1.0));
    vec4 sum = vec4(0.0);
    float done = 0.0;
    do {
        sum += tiles_fetch(at);
        at += pace;
        done += 1.0;
    } while (done < count);
    return sum / count;
#else
    return tiles_fetch(texel);
#endif
}

// Red at level 0, then round the hues.
vec3 tiles_level_colour(int level) {
    vec3 hue = clamp(abs(mod(float(level) * 0.85 + vec3(0.0, 4.0, 2.0), 6.0) - 3.0) - 1.0, 0.0, 1.0);
    return 0.04 + hue * hue;
}

vec4 tiles_marked(vec4 colour, Pages pages, Place place, int level, float own, vec2 dx, vec2 dy) {
#ifdef SHOW_LEVELS
    float grey = 0.25 * colour.a + 0.75 * sqrt(colour.a * dot(colour.rgb, vec3(1.0 / 3.0)));
    colour.rgb = mix(tiles_level_colour(level + 1), tiles_level_colour(level), own) * grey;
#endif
#ifdef SHOW_BORDERS
    level += own < 0.5 ? 1 : 0;
    vec2 within = page_texel(pages, place, level, 0u, 0.0);
    vec2 pixels = min(within, float(1 << pages.tile_bits) - within) / max((abs(dx) + abs(dy)) * level_scale(level), 1e-20);
    colour = mix(colour, vec4(1.0, 0.85, 0.0, 1.0), clamp(1.2 - min(pixels.x, pixels.y), 0.0, 1.0));
#endif
    return colour;
}

// `dx`, `dy` and `upright` are in texels of level 0. `upright` is the paper's d / (f h): the pixel's side on a
// surface that faces the eye. No finer level is chosen than it gives. `absent` stands in if no tile is held.
vec4 tiles_colour(usampler2D table, Pages pages, int sheet, Place place, vec2 dx, vec2 dy, float upright, vec4 absent) {
    vec2 major = dot(dx, dx) > dot(dy, dy) ? dx : dy;
    float long_side = length(major);
#if defined(FILTER_TRILINEAR)
    float short_side = max(long_side, upright);
#elif defined(FILTER_BEST) || defined(FILTER_ANISO)
    float across = abs(dx.x * dy.y - dx.y * dy.x) / max(long_side, 1e-20);
    float short_side = max(max(across, upright), long_side / float(TILES_MOST_PROBES));
#else
    float short_side = upright;
#endif
    float lod = clamp(log2(max(short_side * tiles_threshold, 1e-20)), 0.0, float(pages.top));
#ifndef BLEND
    lod = floor(lod + 0.5);
#endif
    Page page = page_find(table, pages, sheet, place.whole, int(lod));
    float scale = level_scale(page.level);
    vec2 texel = page_texel(pages, place, page.level, page.slot, tiles_stride);
    vec4 colour = tiles_probes(texel, major * scale, long_side * scale, short_side * scale);
    float own = 1.0;
#ifdef BLEND
    bool alone = page.parent == uint(PAGES_NO_SLOT);
    own = alone ? 1.0 : min(float(page.level) + 1.0 - lod, 1.0) * page.fade;
    texel = page_texel(pages, place, page.level + 1, alone ? page.slot : page.parent, tiles_stride);
    scale *= 0.5;
    colour = mix(tiles_probes(texel, major * scale, long_side * scale, short_side * scale), colour, own);
#endif
    return page.fade > 0.0 ? tiles_marked(colour, pages, place, page.level, own, dx, dy) : absent;
}
