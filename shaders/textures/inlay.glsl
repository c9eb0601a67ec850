// Another texture, INLAY, cropped or repeated over a surface, and with INLAY_REGION shown only inside a region.
#include "common/footprint.glsl"

#define texture_colour inlay_colour
#define texture_shade inlay_shade
#include INLAY
#undef texture_colour
#undef texture_shade
#undef TEXTURE_HAS_BORDER

#include INLAY_REGION

uniform vec2 inlay_scale;

Footprint inlay_footprint(Footprint f) {
    return Footprint(f.at * inlay_scale, f.dx * inlay_scale, f.dy * inlay_scale);
}

float inlay_share(Footprint f) {
#ifdef INLAY_HAS_REGION
    return region_share(f);
#else
    return 1.0;
#endif
}

#ifdef TEXTURE_SHADES

// The relief's own depth is dropped, or the ground that it is laid into would hide it.
vec4 texture_shade(Footprint f, inout Site site) {
    float share = inlay_share(f);
    if (share < 1e-3) return vec4(0.0);
    Site inner = Site(site.position, site.normal, site.du / inlay_scale.x, site.dv / inlay_scale.y);
    return share * inlay_shade(inlay_footprint(f), inner);
}

#else

vec4 texture_colour(Footprint f) {
    float share = inlay_share(f);
    return share < 1e-3 ? vec4(0.0) : share * inlay_colour(inlay_footprint(f));
}

#endif
