// An image, PIXELATED_BASE, whose texels show as squares when it is magnified.
//
// A footprint is moved to where a bilinear filter gives the mean of the squares under it, so their edges stay smooth.
#include "common/surface.glsl"
#include PIXELATED_BASE

uniform vec2 pixelated_size;

Material pixelated_material(SurfacePoint p) {
    vec2 at = p.uv.centre * pixelated_size, edge = round(at);
    vec2 width = sqrt(p.uv.dx * p.uv.dx + p.uv.dy * p.uv.dy) * pixelated_size;
#ifdef FILTER_TRUTH
    width = vec2(0.0);
#endif
    p.uv.centre = (edge + clamp((at - edge) / clamp(width, 1e-6, 1.0), -0.5, 0.5)) / pixelated_size;
    return PIXELATED_BASE_MATERIAL(p);
}
