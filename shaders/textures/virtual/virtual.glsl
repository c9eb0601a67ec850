// The terrain's imagery, of any size: read from tiles, or with VIRTUAL_WHOLE from one mipmap, the paper's baseline.
#include "textures/virtual/tiles.glsl"

uniform vec2 virtual_size;
uniform ivec2 virtual_anchor;  // the anchor's texel, which float32 could not place
uniform vec2 virtual_anchor_rest;
uniform ivec2 virtual_last;
uniform sampler2D virtual_whole;
uniform vec2 virtual_to_whole;  // from texels of level 0

TexelCoord virtual_coord(SurfacePoint p) {
    return texel_coord_at(virtual_anchor, virtual_anchor_rest + p.uv.centre * virtual_size, virtual_last);
}

vec2 virtual_whole_uv(SurfacePoint p) {
    return (vec2(virtual_anchor) + virtual_anchor_rest + p.uv.centre * virtual_size) * virtual_to_whole;
}

Material virtual_material(SurfacePoint p) {
#ifdef VIRTUAL_WHOLE
    vec2 scale = virtual_size * virtual_to_whole;
    return diffuse_material(mipmap_colour(virtual_whole, virtual_whole_uv(p), p.uv.dx * scale, p.uv.dy * scale), p);
#else
    return diffuse_material(tiles_colour(page_layout_main(tiles_pages), virtual_coord(p), p, virtual_size), p);
#endif
}

// Whether nothing at all is painted near a point. It costs one fetch.
bool virtual_is_clear(SurfacePoint p) {
#ifdef VIRTUAL_WHOLE
    return textureLod(virtual_whole, virtual_whole_uv(p), 0.0).a == 0.0;
#else
    PageLayout pages = page_layout_main(tiles_pages);
    TexelCoord coord = virtual_coord(p);
    float lod = log2(max(tiles_head_on_footprint(p, virtual_size) * tiles_threshold, 1.0));
    PageEntry page = page_lookup(tiles_table, pages, coord.whole, min(int(lod), pages.top));
    return textureLod(tiles_atlas, tiles_locate(pages, coord, page.level, page.slot), 0.0).a == 0.0;
#endif
}
