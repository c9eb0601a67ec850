// An array of small repeating textures that share a virtual texture's cache. The surface point's layer picks one.
#include "textures/virtual/tiles.glsl"

uniform ivec4 facades_table;  // the bits of its width, the first facade's base entry and level, and the entries of each

Material facades_material(SurfacePoint p) {
    ivec2 base = facades_table.yz + ivec2(int(p.layer) * facades_table.w, 0);
    PageLayout pages = page_layout_layer(ivec3(facades_table.x, FACADE_TOP, tiles_pages.z), base);
    TexelCoord coord = texel_coord_at(ivec2(0), fract(p.uv.centre) * float(FACADE_SIDE), ivec2(FACADE_SIDE - 1));
    return diffuse_material(tiles_colour(pages, coord, p, vec2(FACADE_SIDE)), p);
}
