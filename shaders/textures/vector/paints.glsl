// Gradients and pictures filtered over a footprint. viewer/textures/vector/layout_paints.py declares the layout.
//
// Terms
//   own coordinates  a paint's space: a gradient starts at its origin, and a picture fills its unit square
//   parameter        the position t along a gradient's colour stops; `spread` pads, repeats or reflects it
//   travel           the step from a radial gradient's first centre to its second
//   tap              one point sample
//
// Method
//   Paints are defined in sRGB at each point, so taps are decoded, averaged in linear light, and encoded again as
//   premultiplied sRGB. A gradient takes up to six taps along the direction in which t grows, each a binary search
//   of its stops. A picture takes a grid of up to six by six bilinear taps from one mip level.
#include "common/colour.glsl"
#include "textures/vector/footprint.glsl"

const int VQT_MOST_TAPS = 6;

struct VqtPaint {
    uvec4 head;    // kind, mode, count, address
    vec2 at;       // the footprint, in the paint's own coordinates
    vec2 dx;
    vec2 dy;
    vec2 numbers;
};

VqtPaint vqt_paint(uint address, vec2 at, vec2 dx, vec2 dy) {
    mat2 to_own = mat2(uintBitsToFloat(words_at(address + 1u)));
    vec4 rest = uintBitsToFloat(words_at(address + 2u));
    return VqtPaint(words_at(address), to_own * at + rest.xy, to_own * dx, to_own * dy, rest.zw);
}

#ifdef VQT_HAS_GRADIENTS

// The parameter of the last circle through p, whose centre moves by `travel`. False if there is none.
bool vqt_radial(vec2 p, vec2 travel, float r0, float growth, out float t) {
    float a = dot(travel, travel) - growth * growth, b = dot(p, travel) + r0 * growth, c = dot(p, p) - r0 * r0;
    float discriminant = b * b - a * c;
    float q = b + (b < 0.0 ? -1.0 : 1.0) * sqrt(max(discriminant, 0.0));
    vec2 roots = vec2(abs(a) > 1e-7 ? q / a : 0.0, q != 0.0 ? c / q : 0.0);
    bool first = abs(a) > 1e-7 && r0 + roots.x * growth >= 0.0, second = q != 0.0 && r0 + roots.y * growth >= 0.0;
    t = first && (!second || roots.x > roots.y) ? roots.x : roots.y;
    return discriminant >= 0.0 && (first || second);
}

vec4 vqt_gradient_at(VqtPaint paint, vec2 p, vec2 travel) {
    float t = p.x;
    if (paint.head.x == VQT_RADIAL && !vqt_radial(p, travel, paint.numbers.x, paint.numbers.y, t)) return vec4(0.0);
    t = paint.head.y == VQT_REPEAT_SPREAD ? fract(t) : paint.head.y == VQT_REFLECT_SPREAD ? 1.0 - abs(mod(t, 2.0) - 1.0) : t;

    uint low = 0u, high = paint.head.z - 1u;
    while (high > low + 1u) {
        uint middle = (low + high) >> 1;
        if (uintBitsToFloat(words_at(paint.head.w + 2u * middle).x) <= t) low = middle; else high = middle;
    }
    low = paint.head.w + 2u * low;
    high = paint.head.w + 2u * high;
    float from = uintBitsToFloat(words_at(low).x), to = uintBitsToFloat(words_at(high).x);
    float along = t >= to ? 1.0 : clamp((t - from) / max(to - from, 1e-20), 0.0, 1.0);
    vec4 c = mix(uintBitsToFloat(words_at(low + 1u)), uintBitsToFloat(words_at(high + 1u)), along);
    return vec4(c.rgb * c.a, c.a);
}

vec4 vqt_gradient(uint address, VqtPaint paint) {
    vec2 travel = uintBitsToFloat(words_at(address + 3u).xy);
#ifdef VQT_POINT
    return vqt_gradient_at(paint, paint.at, travel);
#else
    // Taps lie along the way in which the parameter grows. One is enough unless stops are hard or close.
    vec2 way = paint.head.x == VQT_RADIAL && dot(paint.at, paint.at) > 0.0 ? normalize(paint.at) : vec2(1.0, 0.0);
    float width = length(vec2(dot(paint.dx, way), dot(paint.dy, way)));
    bool padded = paint.head.y == VQT_PAD_SPREAD, plain = padded && paint.head.z <= 2u;
    width = padded ? width : min(width, paint.head.y == VQT_REFLECT_SPREAD ? 2.0 : 1.0);
    int taps = clamp(int(min(width, 1.0) * (plain ? 32.0 : 1024.0)) + 1, 1, VQT_MOST_TAPS);
    vec4 sum = vec4(0.0);
    int i = 0;
    do {
        float offset = width * ((float(i) + 0.5) / float(taps) - 0.5);
        sum += decode_premultiplied(vqt_gradient_at(paint, paint.at + way * offset, travel));
    } while (++i < taps);
    return encode_premultiplied(sum / float(taps));
#endif
}

#endif

#ifdef VQT_HAS_PICTURES

vec4 vqt_texel(uvec4 level, ivec2 p) {
    p = clamp(p, ivec2(0), ivec2(level.yz) - 1);
    uint index = uint(p.y) * level.y + uint(p.x);
    uvec4 four = words_at(level.x + (index >> 2));
    uvec2 two = (index & 2u) == 0u ? four.xy : four.zw;
    return unpackUnorm4x8((index & 1u) == 0u ? two.x : two.y);
}

// `blend` is how many texels wide the change from one texel to the next is: 1 is bilinear.
vec4 vqt_picture_at(uvec4 level, vec2 uv, float blend) {
    vec2 p = clamp(uv, 0.0, 1.0) * vec2(level.yz) - 0.5;
    ivec2 cell = ivec2(floor(p));
    vec2 k = clamp((fract(p) - 0.5) / blend + 0.5, 0.0, 1.0);
    return mix(mix(vqt_texel(level, cell), vqt_texel(level, cell + ivec2(1, 0)), k.x),
               mix(vqt_texel(level, cell + ivec2(0, 1)), vqt_texel(level, cell + 1), k.x), k.y);
}

vec4 vqt_picture(VqtPaint paint) {
#ifdef VQT_POINT
    return vqt_picture_at(words_at(paint.head.w), paint.at, paint.head.y != 0u ? 1.0 : 1e-6);
#else
    // A grid of taps about a texel apart, on the finest level that needs no more than the most.
    vec2 texels = vec2(length(paint.dx * paint.numbers), length(paint.dy * paint.numbers));
    float longest = max(max(texels.x, texels.y), 1e-6), shortest = min(texels.x, texels.y);
    float spacing = max(max(longest / float(VQT_MOST_TAPS), shortest / 4.0), 1.0);
    float coarser = min(ceil(log2(spacing)), float(paint.head.z - 1u));
    uvec4 level = words_at(paint.head.w + uint(coarser));
    ivec2 taps = ivec2(clamp(ceil(texels * exp2(-coarser) - 0.01), 1.0, float(VQT_MOST_TAPS)));
    float blend = paint.head.y != 0u ? 1.0 : min(longest, 1.0);
    vec4 sum = vec4(0.0);
    ivec2 tap = ivec2(0);
    do {
        vec2 offset = (vec2(tap) + 0.5) / vec2(taps) - 0.5;
        sum += decode_premultiplied(vqt_picture_at(level, paint.at + offset.x * paint.dx + offset.y * paint.dy, blend));
    } while (vqt_next_in_grid(tap, taps));
    return encode_premultiplied(sum / float(taps.x * taps.y));
#endif
}

#endif
