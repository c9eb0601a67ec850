// Baked light over another texture, LIGHTMAP_BASE. The page holds illuminance in whites, on the second set of uv.
#include "common/surface.glsl"
#include LIGHTMAP_BASE
#include LIGHTMAP_STREAMING

#ifdef LIGHTMAP_IS_STREAMED
uniform StreamedImage lightmap_page;
#else
uniform sampler2D lightmap_page;
#endif

Material lightmap_material(SurfacePoint p) {
    Material m = LIGHTMAP_BASE_MATERIAL(p);
#ifdef LIGHTMAP_IS_STREAMED
    vec3 light = streamed_light(lightmap_page, p.light_uv);
#else
    vec3 light = textureGrad(lightmap_page, p.light_uv.centre, p.light_uv.dx, p.light_uv.dy).rgb;
#endif
#ifdef LIGHTMAP_IS_GREY
    light = light.rrr;
#endif
    m.baked_light *= light;
    return m;
}
