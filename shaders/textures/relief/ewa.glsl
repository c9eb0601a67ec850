// The elliptical weighted average, alone or with the hidden texels left out.
//
// Each texel is visited once and stands only for itself, never for what hides it, so none is counted twice.
// The fast form reads each row from the left up to the first hidden texel, then likewise from the right.
#include "common/colour.glsl"
#include "textures/relief/ellipse.glsl"

#if defined(FILTER_EWA_VISIBLE) || defined(FILTER_EWA_VISIBLE_FAST) || defined(DEBUG_HIDDEN)
#define EWA_TRACES
#endif

const int EWA_MAX_VISITS = 512;

ReliefSample relief_filter(ViewRay r) {
    Ellipse e = ellipse_of(r);
    float normal_level = max(log2(float(textureSize(relief_normals, 0).x) / e.size.x), 0.0);
    // A little of the hit itself, which is surely visible, stands in where no texel's centre is.
    float total = 1e-5, whole = total;
    vec4 colour = total * textureLod(relief_colours, e.hit.xy, 0.0);
    vec4 normal = total * textureLod(relief_normals, e.hit.xy, 0.0);

    float row = ceil(e.centre.y - e.extent.y);
    vec2 remaining = ellipse_row(e, row);  // the columns not yet visited
    bool backwards = false;
    for (int visit = 0; visit < EWA_MAX_VISITS && row <= e.centre.y + e.extent.y; visit++) {
        vec2 texel = vec2(backwards ? remaining.y : remaining.x, row);
        float weight = remaining.x <= remaining.y ? ellipse_weight(e, texel) : 0.0;
        remaining += backwards ? vec2(0.0, -1.0) : vec2(1.0, 0.0);
        whole += weight;
#ifdef EWA_TRACES
        if (weight > 0.0 && !ellipse_visible(e, r, texel)) {
            weight = 0.0;
#if defined(FILTER_EWA_VISIBLE_FAST) && !defined(DEBUG_HIDDEN)
            remaining.y = backwards ? remaining.x - 1.0 : remaining.y;
            backwards = true;
#endif
        }
#endif
        total += weight;
        colour += weight * texelFetch(relief_colours, ivec2(mod(texel + 0.5, e.size)), e.level);
#ifdef LIT
        normal += weight * textureLod(relief_normals, ellipse_uv(e, texel), normal_level);
#endif
        if (remaining.x > remaining.y) {
            row += 1.0;
            remaining = ellipse_row(e, row);
            backwards = false;
        }
    }
#ifdef DEBUG_HIDDEN
    return ReliefSample(heat(1.0 - total / whole), 1.0 - e.hit.z, vec4(0.0));
#else
    return view_ray_sample(r, e.hit, colour / total, normal / total);
#endif
}
