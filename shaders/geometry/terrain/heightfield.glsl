// The ground's heights and slopes, on the lattice of viewer/geometry/terrain/heights.py. Positions are in its cells.
//
//     cell    the spacing of the samples of level 0; level k has one every 2^k cells
//     tile    a square of samples that shares its edges with its neighbours, so bilinear fetches need no border
//     slope   rise over run, east and north. A byte holds s / (|s| + HEIGHTFIELD_SLOPE_KNEE).
//
// Heights and slopes are a virtual texture: two atlases behind one page table. A missing tile falls back to its
// nearest ancestor that is held.
#include "common/page_table.glsl"

uniform ivec2 heightfield_anchor;  // the sample nearest to the eye
uniform vec2 heightfield_eye;      // from the anchor
uniform ivec2 heightfield_last;
uniform int heightfield_base_level;  // the finest whose slopes are used
uniform ivec3 heightfield_pages;
uniform vec2 heightfield_texel;    // one texel of the atlases, in their coordinates
uniform vec2 heightfield_eye_height;  // before exaggeration, as a sum that keeps float64's precision
uniform float heightfield_exaggeration;
uniform usampler2D heightfield_table;
uniform sampler2D heightfield_heights;
uniform sampler2D heightfield_slopes;

// Differences and bilinear fetches blur the slopes. Moving them away from the next coarser level's undoes some of it.
const float HEIGHTFIELD_SHARPENING = 0.5;

float heightfield_above_eye(float height) {
    return (height - heightfield_eye_height.x - heightfield_eye_height.y) * heightfield_exaggeration;
}

// The atlas coordinates of a sample, in the tile of a level or in its nearest ancestor.
vec2 heightfield_find(TexelCoord coord, int level, out PageEntry page) {
    PageLayout pages = page_layout_main(heightfield_pages);
    page = page_lookup(heightfield_table, pages, coord.whole, min(level, pages.top));
    float stride = float((1 << pages.tile_bits) + 1);
    return (page_texel(pages, coord, page.level, page.slot, stride) + 0.5) * heightfield_texel;
}

// It depends on nothing but its arguments, so patches that share a vertex agree, whichever tiles are missing.
// Beyond the last sample it goes on for the share `last_cell` of a cell.
float heightfield_height(ivec2 at, int level, vec2 last_cell) {
    ivec2 whole = min(at, heightfield_last);
    PageEntry page;
    vec2 uv = heightfield_find(TexelCoord(whole, min(vec2(at - whole), last_cell)), level, page);
    return textureLod(heightfield_heights, uv, 0.0).r;
}

// A texel holds the slope at its own level and at the next, so one fetch blends the two. `own` is the former's share.
vec3 heightfield_probe(vec2 uv, float own) {
    vec4 both = (textureLod(heightfield_slopes, uv, 0.0) * 255.0 - 128.0) / 127.0;
    vec2 stored = clamp(mix(both.zw, both.xy, own), -0.99, 0.99);
    vec2 slope = HEIGHTFIELD_SLOPE_KNEE * stored / (1.004 - abs(stored));
    return normalize(vec3(-slope * heightfield_exaggeration, 1.0));
}

// With GROUND_FILTERS_SLOPES, the mean along the footprint's longer side, `along`.
vec3 heightfield_normal(vec2 from_eye, vec2 along, float lod) {
    lod = clamp(lod, float(heightfield_base_level), float(heightfield_pages.y) + 0.999);
    PageEntry page;
    vec2 uv = heightfield_find(texel_coord_at(heightfield_anchor, heightfield_eye + from_eye, heightfield_last), int(lod), page);
    float own = min(float(page.level) + 1.0 - lod, 1.0) * page.fade;
#ifdef GROUND_FILTERS_SLOPES
    // Two probes, at the points of Gauss's rule. Tiles have no border, so they close up towards a tile's edge.
    float side = float(1 << heightfield_pages.z);
    vec2 within = uv / heightfield_texel - 0.5 - vec2(ivec2(page.slot & 255u, page.slot >> 8)) * (side + 1.0);
    vec2 room = max(min(within, side - within), 0.0);
    vec2 reach = clamp(0.2887 * along * level_scale(page.level), -room, room) * heightfield_texel;
    own += page.level > heightfield_base_level ? HEIGHTFIELD_SHARPENING * page.fade : 0.0;
    return normalize(heightfield_probe(uv - reach, own) + heightfield_probe(uv + reach, own));
#else
    return heightfield_probe(uv, own);
#endif
}
