// A flat roof, textured from straight above as the ground is; or the underside of a building that starts in the air.
#include "geometry/projection.glsl"

const vec4 BARE_ROOF = vec4(0.30, 0.24, 0.22, 1.0);  // where its texture is clear
const vec4 UNDERSIDE = vec4(0.40, 0.38, 0.35, 1.0);

#ifndef PASS_TEXTURING

in vec3 position;

bool geometry_sample(out GBufferSample g) {
    float depth = frame_depth(position);
    g.slots[0] = gbuffer_header(depth, projection_depth_slope(depth), 0u);
    return true;
}

#endif

SurfacePoint geometry_point(GBufferSample g) {
    bool from_below = frame_view_direction(gbuffer_position(g.slots[0])).z > 0.0;
    SurfacePoint p = projection_point(g.slots[0], vec3(0.0, 0.0, from_below ? -1.0 : 1.0));
    p.overlay = from_below ? UNDERSIDE : vec4(0.0);
    p.underlay = BARE_ROOF;
    return p;
}
