// One streamed image as a texture. With STREAMED_HIGH_RANGE it holds linear light.
#include "textures/virtual/streamed.glsl"

uniform StreamedImage streamed_image;

Material streamed_image_material(SurfacePoint p) {
#ifdef STREAMED_HIGH_RANGE
    return diffuse_material(vec4(streamed_light(streamed_image, p.uv), 1.0), p);
#else
    return diffuse_material(streamed_colour(streamed_image, p.uv), p);
#endif
}
