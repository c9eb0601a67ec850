// An array of small repeating textures that share a virtual texture's cache. The surface point's layer picks one.
#include "textures/virtual/tiles.glsl"

uniform int facades_table_bits;

Material facades_material(SurfacePoint p) {
    // Each layer's squares of the page table lie in a row, beside the main texture's.
    int bits = facades_table_bits;
    PageLayout pages = PageLayout(bits, FACADE_TOP, tiles_pages.z, ivec2(1 << tiles_pages.x, int(p.layer) << bits), ivec2(1 << bits, 0));
    TexelCoord coord = texel_coord_at(ivec2(0), fract(p.uv.centre) * float(FACADE_SIDE), ivec2(FACADE_SIDE - 1));
    return diffuse_material(tiles_colour(pages, coord, p, vec2(FACADE_SIDE)), p);
}
