// The imagery under a position: from tiles, or with SINGLE from one whole texture, the paper's baseline.
#include "common/raster.glsl"
#include "terrain/tiles.glsl"

uniform mat2 imagery_from_world;
uniform ivec2 imagery_anchor;  // the pixel nearest to the eye
uniform vec2 imagery_eye;      // from the anchor
uniform ivec2 imagery_last;
uniform float imagery_upright;  // texels to a pixel at depth 1
uniform ivec3 imagery_pages;
uniform usampler2D imagery_table;
uniform sampler2D imagery_whole;
uniform vec2 imagery_to_whole;

Pages imagery_layout() {
    return Pages(imagery_pages.x, imagery_pages.y, imagery_pages.z);
}

vec4 imagery_colour(vec2 position, vec2 dx, vec2 dy, float depth) {
    vec2 at = imagery_eye + imagery_from_world * position;
    dx = imagery_from_world * dx;
    dy = imagery_from_world * dy;
#ifdef SINGLE
    vec2 uv = (vec2(imagery_anchor) + at) * imagery_to_whole;
    return raster_colour(imagery_whole, uv, dx * imagery_to_whole, dy * imagery_to_whole);
#else
    Place place = place_at(imagery_anchor, at, imagery_last);
    float upright = imagery_upright * pixel_growth(depth);
    return tiles_colour(imagery_table, imagery_layout(), 0, place, dx, dy, upright, vec4(0.0));
#endif
}

// Whether nothing at all is painted near a position. It costs one fetch.
bool imagery_is_clear(vec2 position, float depth) {
    vec2 at = imagery_eye + imagery_from_world * position;
#ifdef SINGLE
    return textureLod(imagery_whole, (vec2(imagery_anchor) + at) * imagery_to_whole, 0.0).a == 0.0;
#else
    Pages pages = imagery_layout();
    Place place = place_at(imagery_anchor, at, imagery_last);
    float lod = log2(max(imagery_upright * depth * tiles_threshold, 1.0));
    Page page = page_find(imagery_table, pages, 0, place.whole, min(int(lod), pages.top));
    return tiles_fetch(page_texel(pages, place, page.level, page.slot, tiles_stride)).a == 0.0;
#endif
}
