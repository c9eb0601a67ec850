// Filters for a mipmapped texture whose state viewer/textures/image.py's set_filter has set.
#include "common/frame.glsl"

const int RASTER_MOST_PROBES = 16;

// Trilinear probes along the footprint's longer side, each as wide as the footprint is across.
// After McCormack et al. 1999, "Feline: fast elliptical lines for anisotropic texture mapping".
vec4 raster_probes(sampler2D texels, vec2 uv, vec2 dx, vec2 dy) {
    vec2 size = vec2(textureSize(texels, 0));
    vec2 x = dx * size, y = dy * size;
    float major = max(max(length(x), length(y)), 1e-20);
    float minor = max(abs(x.x * y.y - x.y * y.x) / major, 1.0);
    float count = clamp(ceil(major / minor - 0.05), 1.0, float(RASTER_MOST_PROBES));
    float level = log2(max(minor, major / count) * frame_lod);
    // A bilinear probe is itself a texel wide, so the probes close up as the footprint shrinks to one.
    vec2 line = (dot(x, x) > dot(y, y) ? dx : dy) * max(1.0 - minor / major, 0.0) / max(count - 1.0, 1.0);
    vec4 sum = vec4(0.0);
    for (int i = 0; i < int(count); i++) {
        sum += textureLod(texels, uv + line * (float(i) - 0.5 * (count - 1.0)), level);
    }
    return sum / count;
}

vec4 raster_colour(sampler2D texels, vec2 uv, vec2 dx, vec2 dy) {
#if defined(FILTER_NEAREST) || defined(FILTER_BILINEAR) || defined(FILTER_TRUTH)
    return textureLod(texels, uv, 0.0);
#elif defined(FILTER_TRILINEAR) || defined(FILTER_ANISO)
    return textureGrad(texels, uv, dx * frame_lod, dy * frame_lod);
#else
    return raster_probes(texels, uv, dx, dy);
#endif
}
