// A G-buffer sample: what the visibility pass keeps of the nearest surface at a pixel, for the texturing pass.
//
// It has GBUFFER_SLOTS slots of four words, and the geometry chooses what they hold. Two words are fixed:
//
//     slot 0   x: the depth, over the near plane's; 0 where there is nothing
//              w: the surface's number in the low 8 bits, and above them a tag of the geometry's own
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

// Slot 0, with two numbers and a tag of the geometry's.
uvec4 gbuffer_head(float depth, vec2 numbers, uint tag) {
    return uvec4(floatBitsToUint(vec3(depth / frame_near, numbers)), tag << 8);
}

float gbuffer_depth(uvec4 head) {
    return uintBitsToFloat(head.x) * frame_near;
}

vec2 gbuffer_numbers(uvec4 head) {
    return uintBitsToFloat(head.yz);
}

uint gbuffer_tag(uvec4 head) {
    return head.w >> 8;
}

uint gbuffer_surface(uvec4 head) {
    return head.w & 255u;
}

// The point of this pixel's ray at the sample's depth.
vec3 gbuffer_position(uvec4 head) {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    return origin + direction * gbuffer_depth(head);
}

// A footprint whose centre is in the head, and whose sides fill a slot.
Footprint gbuffer_footprint(uvec4 head, uvec4 sides) {
    return Footprint(gbuffer_numbers(head), uintBitsToFloat(sides.xy), uintBitsToFloat(sides.zw));
}
