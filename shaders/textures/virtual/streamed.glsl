// Streamed images: any number of them, on any geometry, from a few tile caches. viewer/streaming/image.py binds one.
//
//     streamed_colour(image, footprint)   sRGB colours, premultiplied
//     streamed_light(image, footprint)    linear light of any range
//     streamed_sample, streamed_probe     from whichever cache they are given: a data map has no function of its own
//
// They take the very probes that textures/filtering.glsl takes in a whole mipmap. A line of probes may be longer than
// a tile's border is wide, so it is cut into stretches, each of which is wrapped and looked up by itself.
//
// Under PASS_FEEDBACK nothing is read: they note the tile that they would have read.
#include "common/page_table.glsl"
#include "common/surface.glsl"
#include "textures/filtering.glsl"
#include "textures/virtual/debug_views.glsl"

// Lengths are in texels of level 0.
struct StreamedImage {
    ivec4 pages;       // the bits of the page table's width, the coarsest level held, the bits of a tile's, and the layer
    ivec2 entries;     // see page_layout_layer
    vec2 texel;        // one texel of the atlas, in its coordinates
    ivec2 size;
    vec2 scale;        // a unit of uv. That of a mirrored image holds its mirror image too.
    ivec2 anchor;      // the anchor's texel, which float32 could not place
    vec2 anchor_rest;
    vec2 frequency;    // 1 / scale; 0 where it is clamped
    vec2 fold;         // where the mirror image begins
    vec2 levels;       // the finest and the coarsest that may be used
    vec4 mean;         // what shows where no tile is held
};

uniform sampler2D streamed_colour_atlas;
uniform usampler2D streamed_colour_table;
uniform sampler2D streamed_data_atlas;
uniform usampler2D streamed_data_table;
uniform sampler2D streamed_light_atlas;
uniform usampler2D streamed_light_table;

// The most texels from a stretch's first probe to its last, which leaves room for the second line and for a probe's width.
const float STREAMED_STRETCH = float(2 * PAGES_BORDER - 4);
const float STREAMED_TRUTH_TEXEL = 0.125;  // the truth takes texels this much smaller than its pixels

// Area probes blur alike in every level, and blend only to hide what else may differ between two.
#ifdef FILTER_AREA_PROBES
const float STREAMED_BLEND_FROM = 0.93;
#else
const float STREAMED_BLEND_FROM = 0.0;
#endif

// One of many repeating images, from its row of a texture. `other` is any image of the same cache, with no anchor.
StreamedImage streamed_from_row(StreamedImage other, sampler2D rows, int row) {
    vec4 first = texelFetch(rows, ivec2(0, row), 0), second = texelFetch(rows, ivec2(1, row), 0);
    other.pages.yw = ivec2(second.xy);
    other.entries = ivec2(first.zw);
    other.size = ivec2(first.xy);
    other.scale = first.xy;
    other.frequency = 1.0 / max(first.xy, 1.0);
    other.levels = second.zw;
    other.mean = texelFetch(rows, ivec2(2, row), 0);
    return other;
}

PageLayout streamed_pages(StreamedImage image) {
    return page_layout_layer(image.pages.xyz, image.entries);
}

Oblong streamed_oblong(StreamedImage image, Footprint f) {
    return oblong_of(f.dx * image.scale, f.dy * image.scale, vec2(1.0));
}

ProbeLine streamed_probe_line(Anisotropy a) {
    return probe_line(vec2(0.0), a, vec2(1.0), FILTER_MAX_PROBES, 1e30, 1.0);
}

// The level for a footprint, and as its fraction the way to the next.
float streamed_lod(StreamedImage image, Footprint f) {
    Anisotropy a = anisotropy_of(f.dx * image.scale, f.dy * image.scale);
#if defined(FILTER_AREA_PROBES)
    float lod = area_probe_lod(streamed_oblong(image, f));
#elif defined(STREAMED_LINE_PROBES)
    float lod = log2(max(max(a.minor, 1.0), a.major / streamed_probe_line(a).count) * frame_lod);
#elif defined(FILTER_TRILINEAR)
    float lod = log2(a.major * frame_lod);
#elif defined(FILTER_TRUTH)
    float lod = log2(max(a.minor, a.major / float(FILTER_MAX_PROBES)) * STREAMED_TRUTH_TEXEL);
#else
    float lod = log2(max(a.minor, a.major / float(FILTER_MAX_PROBES)) * frame_lod);
#endif
#if !defined(STREAMED_BLEND) && !defined(FILTER_AREA_PROBES)
    lod += 0.5;  // for the nearest level
#endif
    return lod > image.levels.x ? min(lod, image.levels.y) : image.levels.x;  // so too if it is not a number
}

int streamed_level(StreamedImage image, float lod) {
    return int(lod > image.levels.x ? min(lod, image.levels.y) : image.levels.x);
}

// The weight of a level against the next coarser one.
float streamed_weight(float lod) {
#ifdef STREAMED_BLEND
    return min((1.0 - fract(lod)) / (1.0 - STREAMED_BLEND_FROM), 1.0);
#else
    return 1.0;
#endif
}

// Two lines of probes about the origin. The second may have no weight.
void streamed_probes(StreamedImage image, Footprint f, int level, out ProbeLine one, out ProbeLine two) {
    one = ProbeLine(vec2(0.0), vec2(0.0), 1.0, 1.0);
    two = ProbeLine(vec2(0.0), vec2(0.0), 1.0, 0.0);
#if defined(FILTER_AREA_PROBES)
    area_probe_lines(vec2(0.0), streamed_oblong(image, f), float(level), one, two);
#elif defined(STREAMED_LINE_PROBES)
    one = streamed_probe_line(anisotropy_of(f.dx * image.scale, f.dy * image.scale));
    two.first = one.first;
#endif
}

// Where a place, given from the anchor, falls in the image. `turn` is what becomes of a step from there along each axis:
// it is reversed in a mirror image, and lost past a clamped edge.
TexelCoord streamed_wrap(StreamedImage image, vec2 place, out vec2 turn) {
    vec2 anchor = vec2(image.anchor);
    place -= floor((anchor + place) * image.frequency) * image.scale;
    bvec2 mirrored = greaterThan(anchor + place, image.fold);
    place = mix(place, image.scale - 2.0 * anchor - place, mirrored);
    vec2 inset = mix(vec2(1e-3), vec2(0.5), equal(image.frequency, vec2(0.0)));
    vec2 inside = clamp(place, -anchor, vec2(image.size - image.anchor) - max(inset, 2e-7 * abs(place)));
    turn = mix(vec2(1.0), vec2(-1.0), mirrored) * step(abs(inside - place), vec2(1.0));
    return texel_coord_at(image.anchor, inside, image.size - 1);
}

#if defined(PASS_FEEDBACK)

uvec2 streamed_noted = uvec2(0u);  // a tile's key, as in viewer/streaming/keys.py
float streamed_notes = 0.0;

// From 0 to 1, by the pixel and a seed. The mixing is Wellons's lowbias32.
float streamed_random(uint seed) {
    uint x = seed * 0x9E3779B9u + uint(gl_FragCoord.x) + (uint(gl_FragCoord.y) << 16);
    x = (x ^ x >> 16) * 0x7FEB352Du;
    x = (x ^ x >> 15) * 0x846CA68Bu;
    return float(x >> 8) / 16777216.0;
}

// A pixel that reads several images keeps the note of one, each with the same chance.
vec4 streamed_probe(sampler2D atlas, usampler2D table, StreamedImage image, vec2 uv, float lod) {
    int level = streamed_level(image, lod);
    vec2 turn;
    ivec2 texel = streamed_wrap(image, image.anchor_rest + uv * image.scale, turn).whole;
    uvec2 tile = uvec2(texel >> min(level + image.pages.z, 31));
    streamed_notes += 1.0;
    if (streamed_random(uint(streamed_notes)) * streamed_notes < 1.0) {
        streamed_noted = uvec2(tile.x | tile.y << 24, tile.y >> 8 | uint(level << 16 | image.pages.w << 21));
    }
    return vec4(1.0);
}

#elif defined(PASS_SHADOW)

// A shadow must not depend on which tiles are held. An image with holes is cast from a reduced copy, and not from here.
vec4 streamed_probe(sampler2D atlas, usampler2D table, StreamedImage image, vec2 uv, float lod) {
    return vec4(1.0);
}

#endif

#if defined(PASS_FEEDBACK) || defined(PASS_SHADOW)

vec4 streamed_sample(sampler2D atlas, usampler2D table, StreamedImage image, Footprint f) {
    return streamed_probe(atlas, table, image, f.centre, streamed_lod(image, f));
}

#else

// Where a texel coordinate lies in the atlas, in its coordinates.
vec2 streamed_locate(StreamedImage image, TexelCoord coord, PageEntry page) {
    float stride = float((1 << image.pages.z) + 2 * PAGES_BORDER);
    vec2 texel = page_texel(streamed_pages(image), coord, page.level, page.slot, stride);
#ifdef FILTER_NEAREST
    texel = floor(texel) + 0.5;
#endif
    return (texel + float(PAGES_BORDER)) * image.texel;
}

// One bilinear fetch from one level, or else from the nearest coarser one that is held.
vec4 streamed_probe(sampler2D atlas, usampler2D table, StreamedImage image, vec2 uv, float lod) {
    vec2 turn;
    TexelCoord coord = streamed_wrap(image, image.anchor_rest + uv * image.scale, turn);
    PageEntry page = page_lookup(table, streamed_pages(image), coord.whole, min(streamed_level(image, lod), image.pages.y));
    vec4 texel = textureLod(atlas, streamed_locate(image, coord, page), 0.0);
    return page.fade > 0.0 ? texel : image.mean;
}

// The sum over some probes of two lines about a place, from the tile there at a level, or else its nearest ancestor.
vec4 streamed_stretch(sampler2D atlas, usampler2D table, StreamedImage image, vec2 place, int level, ProbeLine one, ProbeLine two, out PageEntry page) {
    vec2 turn;
    TexelCoord coord = streamed_wrap(image, place, turn);
    page = page_lookup(table, streamed_pages(image), coord.whole, level);
    vec2 centre = streamed_locate(image, coord, page);
    // Probes far apart in the coarsest level that may be used close up, to stay within the border.
    vec2 reach = max(abs(one.first), abs(two.first));
    vec2 to_atlas = turn * image.texel * min(vec2(level_scale(page.level)), (float(PAGES_BORDER) - 0.5) / max(reach, 1e-6));
    one = ProbeLine(centre + one.first * to_atlas, one.spacing * to_atlas, one.count, one.weight);
    two = ProbeLine(centre + two.first * to_atlas, two.spacing * to_atlas, two.count, two.weight);
    vec4 sum = probe_sum(atlas, 0.0, one, two);
    return page.fade > 0.0 ? sum : image.mean;
}

// A level takes its weight, less while its tile fades in, and leaves the rest to the next coarser one.
// One loop takes the stretches of both levels: on llvmpipe each depth of nesting costs as much as a probe or two.
vec4 streamed_sample(sampler2D atlas, usampler2D table, StreamedImage image, Footprint f) {
    float lod = min(streamed_lod(image, f), float(image.pages.y)), own = streamed_weight(lod);
    vec2 centre = image.anchor_rest + f.centre * image.scale;
    vec4 sum = vec4(0.0);
    float left = 1.0, weight = 1.0, done = 0.0;  // `weight` is what was left as this level began
    int level = int(lod);
    bool goes_on;
    do {
        ProbeLine one, two;
        streamed_probes(image, f, level, one, two);
        float most = floor(STREAMED_STRETCH / max(length(one.spacing) * level_scale(level), 1e-6));
        float count = clamp(most, 1.0, one.count - done);
        vec2 apart = 0.5 * (two.first - one.first), along = 0.5 * (count - 1.0) * one.spacing;
        vec2 middle = centre + one.first + apart + done * one.spacing + along;
        PageEntry page;
        ProbeLine first = ProbeLine(-along - apart, one.spacing, count, one.weight);
        vec4 colour = streamed_stretch(atlas, table, image, middle, level, first, ProbeLine(apart - along, one.spacing, count, two.weight), page);

        bool is_second = level > int(lod), takes_all = is_second || page.level >= image.pages.y;
        float share = weight * count / one.count * (takes_all ? 1.0 : page.fade * (page.level > level ? 1.0 : own));
        sum += colour * share;
        left -= share;
        bool is_done = !(done + count < one.count);  // so too if they are not numbers
        goes_on = !is_done || (!is_second && left > 2e-3);
        done = is_done ? 0.0 : done + count;
        weight = is_done ? left : weight;
        level = is_done ? max(min(page.level + 1, image.pages.y), level + 1) : level;
    } while (goes_on);
    return sum / (1.0 - left);
}

#endif

// The colour under the debug views of levels and of tiles, if they are on.
vec4 streamed_debug_view(vec4 colour, usampler2D table, StreamedImage image, Footprint f) {
#if defined(SHOW_LEVELS) || defined(SHOW_BORDERS)
    float lod = min(streamed_lod(image, f), float(image.pages.y));
    vec2 turn;
    TexelCoord coord = streamed_wrap(image, image.anchor_rest + f.centre * image.scale, turn);
    PageEntry page = page_lookup(table, streamed_pages(image), coord.whole, int(lod));
    Anisotropy a = anisotropy_of(f.dx * image.scale, f.dy * image.scale);
    float own = page.level > int(lod) ? 1.0 : streamed_weight(lod);
    colour = tiles_debug_view(colour, streamed_pages(image), coord, a, page.level, own);
#endif
    return colour;
}

vec4 streamed_colour(StreamedImage image, Footprint f) {
    vec4 colour = streamed_sample(streamed_colour_atlas, streamed_colour_table, image, f);
    return streamed_debug_view(colour, streamed_colour_table, image, f);
}

vec3 streamed_light(StreamedImage image, Footprint f) {
    vec3 light = streamed_sample(streamed_light_atlas, streamed_light_table, image, f).rgb;
    return streamed_debug_view(vec4(light, 1.0), streamed_light_table, image, f).rgb;
}
