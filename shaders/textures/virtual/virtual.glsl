// The imagery under a position: from tiles, or with SINGLE from one whole texture, the paper's baseline.
#include "textures/filtering.glsl"
#include "textures/virtual/tiles.glsl"

uniform mat2 imagery_from_world;
uniform ivec2 imagery_anchor;  // the pixel nearest to the eye
uniform vec2 imagery_eye;      // from the anchor
uniform ivec2 imagery_last;
uniform float imagery_upright;  // texels to a pixel at depth 1
uniform sampler2D imagery_whole;
uniform vec2 imagery_to_whole;

Place imagery_place(vec2 position) {
    return place_at(imagery_anchor, imagery_eye + imagery_from_world * position, imagery_last);
}

Streak imagery_streak(vec2 dx, vec2 dy, float depth) {
    return streak_of(imagery_from_world * dx, imagery_from_world * dy, imagery_upright * pixel_growth(depth));
}

vec2 imagery_whole_uv(vec2 position) {
    return (vec2(imagery_anchor) + imagery_eye + imagery_from_world * position) * imagery_to_whole;
}

vec4 imagery_whole_colour(vec2 position, vec2 dx, vec2 dy) {
    vec2 uv = imagery_whole_uv(position), scale = imagery_to_whole;
    return raster_colour(imagery_whole, uv, imagery_from_world * dx * scale, imagery_from_world * dy * scale);
}

// Whether nothing at all is painted near a position. It costs one fetch.
bool imagery_is_clear(vec2 position, float depth) {
#ifdef SINGLE
    return textureLod(imagery_whole, imagery_whole_uv(position), 0.0).a == 0.0;
#else
    Pages pages = pages_first(tiles_pages);
    Place place = imagery_place(position);
    float lod = log2(max(imagery_upright * depth * tiles_threshold, 1.0));
    Page page = page_find(tiles_table, pages, place.whole, min(int(lod), pages.top));
    return textureLod(tiles_atlas, tiles_locate(pages, place, page.level, page.slot), 0.0).a == 0.0;
#endif
}
