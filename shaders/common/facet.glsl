// A *facet* is a stretch of one surface with no step, crease or seam in it. Two samples of a pixel that lie on the same
// facet have the same colour, so only the first is textured. Comparing samples takes two words each:
//
//     x   the depth at which the sample's plane meets the ray through the pixel's centre, over the near plane's
//     y   a hash of the surface and of what must not jump on it, over 8 bits that say how far x may stray
//
// Both are taken at the pixel's centre, so they do not depend on where in the pixel the sample lies.

// Adds values to a hash. Those that round alike hash alike.
uint facet_hash(uint hash, vec3 values) {
    uvec3 whole = uvec3(ivec3(clamp(round(values), -2e9, 2e9)));
    return (hash ^ hash >> 15) * 0x2C1B3C6Du + whole.x * 0x297A2D39u + whole.y * 0x9E3779B1u + whole.z * 0x85EBCA6Bu;
}

// `tolerance` is in the units of `depth`. Its exponent and two bits of mantissa are kept.
uvec2 facet_key(float depth, float tolerance, uint hash) {
    uint coarse = floatBitsToUint(clamp(tolerance, exp2(-15.0), exp2(48.0))) - floatBitsToUint(exp2(-15.0));
    return uvec2(floatBitsToUint(depth), (hash ^ hash << 16) & ~255u | coarse >> 21);
}

float facet_tolerance(uvec2 key) {
    return uintBitsToFloat(((key.y & 255u) << 21) + floatBitsToUint(exp2(-15.0)));
}

bool facet_is_same(uvec2 a, uvec2 b) {
    float apart = abs(uintBitsToFloat(a.x) - uintBitsToFloat(b.x));
    return (a.y ^ b.y) < 256u && apart <= facet_tolerance(min(a & 255u, b & 255u));
}
