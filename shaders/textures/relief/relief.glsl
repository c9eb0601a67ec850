// A height-mapped material. The filter's file gives
//
//     vec4 relief_filter(Sight s);    the pixel's colour, and how far below the top it lies, from 0 to 1
#define TEXTURE_SHADES
#include "common/colour.glsl"
#include "textures/relief/view_ray.glsl"
#include RELIEF_FILTER

vec4 texture_shade(Footprint f, inout Site site) {
    Sight s = sight_of(f, site);
    vec4 seen = relief_filter(s);
    site.position += s.descent * seen.w;
#ifdef DEBUG_STEPS
    return vec4(heat(log2(max(float(march_steps), 4.0) / 4.0) / 8.0), 1.0);
#else
    return vec4(seen.rgb, 1.0);
#endif
}
