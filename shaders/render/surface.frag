// The last step of every surface's fragment shader: texture, light, air and depth.
#include "common/frame.glsl"
#include "common/footprint.glsl"
#include TEXTURE

out vec4 out_colour;

// `coverage` is the share of the pixel that the surface fills.
void surface_finish(Footprint f, Site site, float coverage) {
#ifdef TEXTURE_SHADES
    vec4 colour = texture_shade(f, site);
#else
    vec4 colour = texture_colour(f);
#if defined(LIT) && defined(SHADED)
    colour.rgb *= frame_light(site.normal, 1.0);
#endif
#endif
#ifndef TEXTURE_HAS_BORDER
    colour *= coverage;
#endif
    if (!(colour.a > 1e-4)) discard;
    out_colour = frame_through_air(colour, site.position);
#ifdef LAYER
    site.position *= 1.0 - 1e-4 * float(LAYER);
#endif
    gl_FragDepth = frame_depth(site.position);
}
