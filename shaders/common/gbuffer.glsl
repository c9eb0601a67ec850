// A G-buffer sample: what the visibility pass keeps of the nearest surface at a pixel, for the texturing pass.
//
// It has GBUFFER_SLOTS slots of four words, and the geometry chooses what they hold. Two words are fixed:
//
//     slot 0   x: the depth, over the near plane's; 0 where there is nothing
//              w: the surface's ID in the low 8 bits, and above them a tag of the geometry's own
//
// A geometry's file gives
//
//     bool geometry_sample(out GBufferSample g);      from its varyings; false where the surface has a gap
//     SurfacePoint geometry_point(GBufferSample g);   with no varyings and no derivatives
#include "common/frame.glsl"
#include "common/surface.glsl"

struct GBufferSample {
    uvec4 slots[GBUFFER_SLOTS];
};

// Slot 0, the header. The payload and the tag are the geometry's to use.
uvec4 gbuffer_header(float depth, vec2 payload, uint tag) {
    return uvec4(floatBitsToUint(vec3(depth / frame_near, payload)), tag << 8);
}

float gbuffer_depth(uvec4 header) {
    return uintBitsToFloat(header.x) * frame_near;
}

vec2 gbuffer_payload(uvec4 header) {
    return uintBitsToFloat(header.yz);
}

uint gbuffer_tag(uvec4 header) {
    return header.w >> 8;
}

uint gbuffer_surface_id(uvec4 header) {
    return header.w & 255u;
}

// The point of this pixel's ray at the sample's depth.
vec3 gbuffer_position(uvec4 header) {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    return origin + direction * gbuffer_depth(header);
}

// A footprint whose centre is in the header, and whose sides fill a slot.
Footprint gbuffer_footprint(uvec4 header, uvec4 sides) {
    return Footprint(gbuffer_payload(header), uintBitsToFloat(sides.xy), uintBitsToFloat(sides.zw));
}
