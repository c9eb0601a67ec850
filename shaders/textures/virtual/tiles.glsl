// The colour over a footprint, from the cache of tiles. Each pixel picks its own two levels and blends them.
#include "common/page_table.glsl"
#include "geometry/terrain/streak.glsl"

uniform sampler2D tiles_atlas;
uniform usampler2D tiles_table;
uniform ivec3 tiles_pages;      // the imagery's
uniform int tiles_facade_bits;
uniform vec2 tiles_texel;       // one texel of the atlas, in its coordinates
uniform float tiles_stride;     // a slot's side: a tile and its border
uniform float tiles_threshold;  // pixels to a texel, raised if the budget is too small

// Bilinear probes blur a little by themselves. So `best` keeps to the finer level for the first quarter of an octave,
// which on photographs is nearer to the truth, and takes fewer fetches.
#ifdef FILTER_BEST
const float TILES_BLEND_FROM = 0.25;
#else
const float TILES_BLEND_FROM = 0.0;
#endif

// A facade's squares lie in a row, beside the imagery's.
Pages tiles_facade(int number) {
    int bits = tiles_facade_bits;
    return Pages(bits, FACADE_TOP, tiles_pages.z, ivec2(1 << tiles_pages.x, number << bits), ivec2(1 << bits, 0));
}

// In the atlas's coordinates.
vec2 tiles_locate(Pages pages, Place place, int level, uint slot) {
    vec2 texel = page_texel(pages, place, level, slot, tiles_stride) + float(TILES_BORDER);
#ifdef FILTER_NEAREST
    texel = floor(texel) + 0.5;
#endif
    return texel * tiles_texel;
}

// A line of bilinear probes in one tile.
struct Probes {
    vec2 first;
    vec2 pace;
    float count;
};

// After McCormack et al. 1999, "Feline: fast elliptical lines for anisotropic texture mapping".
Probes tiles_probes(vec2 centre, Streak streak, float scale) {
    float long_side = streak.long_side * scale, width = max(streak.short_side * scale, 1.0);
    float count = clamp(ceil(long_side / width - 0.05), 1.0, float(TILES_MOST_PROBES));
    // A probe has a width of its own, so the line is that much shorter. It must end within the tile's border.
    float reach = min(long_side - width, float(2 * TILES_BORDER - 2));
    vec2 line = streak.along * tiles_texel * max(reach, 0.0);
    return Probes(centre - 0.5 * line, line / max(count - 1.0, 1.0), count);
}

// Red at level 0, then round the hues.
vec3 tiles_level_colour(int level) {
    vec3 hue = clamp(abs(mod(float(level) * 0.85 + vec3(0.0, 4.0, 2.0), 6.0) - 3.0) - 1.0, 0.0, 1.0);
    return 0.04 + hue * hue;
}

vec4 tiles_marked(vec4 colour, Pages pages, Place place, Streak streak, int level, float own) {
#ifdef SHOW_LEVELS
    float grey = 0.25 * colour.a + 0.75 * sqrt(colour.a * dot(colour.rgb, vec3(1.0 / 3.0)));
    colour.rgb = mix(tiles_level_colour(level + 1), tiles_level_colour(level), own) * grey;
#endif
#ifdef SHOW_BORDERS
    level += own < 0.5 ? 1 : 0;
    vec2 within = page_texel(pages, place, level, 0u, 0.0), along = abs(streak.along);
    vec2 pixel = (along * streak.long_side + along.yx * streak.short_side) * level_scale(level);
    vec2 pixels = min(within, float(1 << pages.tile_bits) - within) / max(pixel, 1e-20);
    colour = mix(colour, vec4(1.0, 0.85, 0.0, 1.0), clamp(1.2 - min(pixels.x, pixels.y), 0.0, 1.0));
#endif
    return colour;
}

// `absent` stands in where no tile is held.
vec4 tiles_colour(Pages pages, Place place, Streak streak, vec4 absent) {
    float lod = clamp(log2(streak.short_side * tiles_threshold), 0.0, float(pages.top));
#ifndef BLEND
    lod = floor(lod + 0.5);
#endif
    Page page = page_find(tiles_table, pages, place.whole, int(lod));
    vec2 fine = tiles_locate(pages, place, page.level, page.slot), coarse = fine;
    float own = 1.0;
#ifdef BLEND
    if (page.parent != uint(PAGES_NO_SLOT)) {
        own = min((float(page.level) + 1.0 - lod) / (1.0 - TILES_BLEND_FROM), 1.0) * page.fade;
        coarse = tiles_locate(pages, place, page.level + 1, page.parent);
    }
#endif

    // One loop takes both levels' probes, so a pixel that needs only one level pays for only one.
#ifdef STREAK_PROBES
    float scale = level_scale(page.level);
    Probes first = tiles_probes(fine, streak, scale), second = tiles_probes(coarse, streak, 0.5 * scale);
#else
    Probes first = Probes(fine, vec2(0.0), 1.0), second = Probes(coarse, vec2(0.0), 1.0);
#endif
    vec2 weights = vec2(own / first.count, (1.0 - own) / second.count);
    float next = 0.0, end = own < 1.0 ? first.count + second.count : first.count;
    second.first -= second.pace * first.count;
    vec4 colour = vec4(0.0);
    do {
        bool finer = next < first.count;
        vec2 at = finer ? first.first + first.pace * next : second.first + second.pace * next;
        colour += textureLod(tiles_atlas, at, 0.0) * (finer ? weights.x : weights.y);
        next += 1.0;
    } while (next < end);
    return page.fade > 0.0 ? tiles_marked(colour, pages, place, streak, page.level, own) : absent;
}
