// An ordinary image as a texture.
#include "common/footprint.glsl"
#include "textures/filtering.glsl"

uniform sampler2D image_texels;
uniform vec2 image_anchor;

vec4 texture_colour(Footprint f) {
    return raster_colour(image_texels, image_anchor + f.at, f.dx, f.dy);
}
