// An ordinary mipmapped image.
#include "common/surface.glsl"
#include "textures/filtering.glsl"

uniform sampler2D image_texels;
uniform vec2 image_anchor;

Material image_material(SurfacePoint p) {
    return diffuse_material(mipmap_colour(image_texels, image_anchor + p.uv.centre, p.uv.dx, p.uv.dy), p);
}
