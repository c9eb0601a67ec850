// A wall. Walls are mostly slivers, so texturing them as they are drawn would cost several times as much.
//
//     slot 0   depth, uv, and the facade's number as the tag
//     slot 1   the sides of the uv footprint
//     slot 2   the normal's x and y, the length of one repeat of the facade, and v at the floor
//
// Below the floor, where the ground falls away, is the plinth.
#include "common/gbuffer.glsl"

uniform vec2 wall_tile;

const vec4 BARE_WALL = vec4(0.50, 0.46, 0.40, 1.0);  // where its texture is clear, or has not come yet
const vec4 PLINTH = vec4(0.26, 0.25, 0.23, 1.0);

#ifndef PASS_TEXTURING

in vec3 position;
in vec2 uv;
flat in vec4 face;
flat in uint facade;

bool geometry_sample(out GBufferSample g) {
    g.slots[0] = gbuffer_header(frame_depth(position), uv, facade);
    g.slots[1] = floatBitsToUint(vec4(dFdx(uv), dFdy(uv)));
    g.slots[2] = floatBitsToUint(face);
    return true;
}

#define GEOMETRY_FACETS
uint geometry_facet(GBufferSample g) {
    return facet_hash(facade, vec3(8.0 * face.xy, 0.0));
}

#endif

SurfacePoint geometry_point(GBufferSample g) {
    Footprint f = gbuffer_footprint(g.slots[0], g.slots[1]);
    vec4 face = uintBitsToFloat(g.slots[2]);
#ifdef WALL_TILED
    vec2 repeat = wall_tile;
#else
    vec2 repeat = face.zz;
#endif
    vec3 du = vec3(-face.y, face.x, 0.0) * repeat.x, dv = vec3(0.0, 0.0, -repeat.y);
    SurfacePoint p = surface_point(gbuffer_position(g.slots[0]), vec3(face.xy, 0.0), f, du, dv);
    p.light_uv.centre = fract(f.centre);
    p.layer = gbuffer_tag(g.slots[0]);
    p.underlay = BARE_WALL;
    p.overlay = PLINTH * clamp((f.centre.y - face.w) / max(abs(f.dx.y) + abs(f.dy.y), 1e-9) + 0.5, 0.0, 1.0);
    return p;
}
