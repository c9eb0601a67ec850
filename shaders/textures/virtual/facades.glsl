// An array of small repeating textures that share a virtual texture's cache. The surface point's layer picks one.
// A large picture is a streamed image instead.
#include "textures/virtual/tiles.glsl"
#include FACADES_STREAMING

#ifdef FACADES_HAVE_PICTURES
uniform StreamedImage facades_picture;
uniform sampler2D facades_pictures;  // a row for each facade: zeros unless it is one
#endif

uniform ivec4 facades_table;  // the bits of its width, the first facade's base entry and level, and the entries of each

Material facades_material(SurfacePoint p) {
#ifdef FACADES_HAVE_PICTURES
    StreamedImage picture = streamed_from_row(facades_picture, facades_pictures, int(p.layer));
    if (picture.size.x > 0) return diffuse_material(streamed_colour(picture, p.uv), p);
#endif
    ivec2 base = facades_table.yz + ivec2(int(p.layer) * facades_table.w, 0);
    PageLayout pages = page_layout_layer(ivec3(facades_table.x, FACADE_TOP, tiles_pages.z), base);
    TexelCoord coord = texel_coord_at(ivec2(0), fract(p.uv.centre) * float(FACADE_SIDE), ivec2(FACADE_SIDE - 1));
    return diffuse_material(tiles_colour(pages, coord, p, vec2(FACADE_SIDE)), p);
}
