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
//
// Antialiasing tells facets apart by their depths. A geometry that also has creases or seams defines GEOMETRY_FACETS,
// and gives
//
//     uint geometry_facet(GBufferSample g);           a facet_hash of what jumps there; it may take derivatives
#include "common/facet.glsl"
#include "common/frame.glsl"
#include "common/surface.glsl"

// From the sample to where its footprint is to be centred, in pixels. A sample that stands for all of its
// pixel goes back to the pixel's centre, so that antialiasing does not blur its texture.
uniform vec2 gbuffer_recentre;

// A value that varies across a triangle, as it would be there.
#define GBUFFER_RECENTRED(value) ((value) + dFdx(value) * gbuffer_recentre.x + dFdy(value) * gbuffer_recentre.y)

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

// What a sample is filtered over, given a whole pixel's footprint about it.
Footprint gbuffer_filtered(Footprint f) {
    vec2 centre = f.centre + f.dx * gbuffer_recentre.x + f.dy * gbuffer_recentre.y;
    return Footprint(centre, f.dx * frame_footprint, f.dy * frame_footprint);
}

// A footprint whose centre is in the header, and whose sides fill a slot.
Footprint gbuffer_footprint(uvec4 header, uvec4 sides) {
    return gbuffer_filtered(Footprint(gbuffer_payload(header), uintBitsToFloat(sides.xy), uintBitsToFloat(sides.zw)));
}

// For geometry_facet: a jump of over GBUFFER_SEAM_PIXELS in texture coordinates is a seam.
const float GBUFFER_SEAM_PIXELS = 16.0;

uint gbuffer_seam_hash(uint hash, Footprint f) {
    float cell = exp2(ceil(log2(max(length(f.dx) + length(f.dy), 1e-20)))) * (0.5 * GBUFFER_SEAM_PIXELS);
    return facet_hash(hash, vec3(f.centre / cell, 0.0));
}
