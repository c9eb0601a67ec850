// The colour of a face that is not one flat colour. viewer/textures/vector/walk.py does the same on the CPU.
//
// Terms
//   paint     a gradient, a picture (paints.glsl) or a tiling
//   tiling    a pattern: another quadtree, repeated
//   program   the face's layers, masks and opacities as postfix operations on a stack of premultiplied sRGB colours
//   backdrop  the colour under the whole drawing
//
// Method
//   The traversal only sums each program's share of the footprint; each program then runs once, over the whole
//   footprint. Its top two tilings are filtered first, each giving a colour and a coverage. The program runs with
//   each tiling present and absent, and the results are mixed by coverage in linear light.
#include "textures/vector/tree.glsl"
#include "textures/vector/paints.glsl"
#include "textures/vector/blending.glsl"

const int VQT_MOST_STEPS = 600;
int vqt_steps_run = 0;

// GLSL has no recursion, so a program's top two tilings are walked beforehand and passed in.
struct VqtTilings {
    uvec2 paints;
    vec4 first;
    vec4 second;
};

vec4 vqt_paint_colour(uint address, vec2 at, vec2 dx, vec2 dy, VqtTilings tilings) {
    VqtPaint paint = vqt_paint(address, at, dx, dy);
#ifdef VQT_HAS_TILINGS
    if (paint.head.x == VQT_TILING) {
        vec4 mean = encode_premultiplied(vqt_unpack(words_at(words_at(paint.head.w).x).zw));
        return address == tilings.paints.x ? tilings.first : address == tilings.paints.y ? tilings.second : mean;
    }
#endif
#ifdef VQT_HAS_PICTURES
    if (paint.head.x == VQT_PICTURE) return vqt_picture(paint);
#endif
#ifdef VQT_HAS_GRADIENTS
    return vqt_gradient(address, paint);
#else
    return vec4(0.0);
#endif
}

// A program's result in premultiplied sRGB. The stack is six variables, so that nothing is indexed at run time.
vec4 vqt_run(uint program, vec2 at, vec2 dx, vec2 dy, VqtTilings tilings) {
    vec4 s0 = vec4(0.0), s1 = s0, s2 = s0, s3 = s0, s4 = s0, s5 = s0;
    uint end = program + words_at(program).x, address = program + 1u;
    do {
        uvec4 op = words_at(address);
        vqt_steps_run++;
        if (op.x == VQT_OP_COLOUR || op.x == VQT_OP_PAINT) {
            s5 = s4; s4 = s3; s3 = s2; s2 = s1; s1 = s0;
            s0 = vqt_unpack(op.zw);
            if (op.x == VQT_OP_PAINT) s0 = vqt_paint_colour(op.z, at, dx, dy, tilings);
        } else if (op.x == VQT_OP_ALPHA || op.x == VQT_OP_LUMINANCE) {
            s0 = vec4(op.x == VQT_OP_ALPHA ? s0.a : dot(s0.rgb, vec3(0.2126, 0.7152, 0.0722)));
        } else {
            bool under = op.x == VQT_OP_UNDER || op.x == VQT_OP_BLEND_UNDER;
            vec4 top = under ? s1 : s0, below = under ? s0 : s1;
            s0 = op.x == VQT_OP_MULTIPLY ? top * below : top + below * (1.0 - top.a);
#ifdef VQT_HAS_BLENDS
            if (op.x >= VQT_OP_BLEND_OVER) s0 = vqt_blend(op.z, below, top);
#endif
            s1 = s2; s2 = s3; s3 = s4; s4 = s5;
        }
    } while (++address <= end && vqt_steps_run < VQT_MOST_STEPS);
    return s0;
}

// False once no program is left.
bool vqt_drop_first(inout VqtSum sum) {
    sum.programs = uvec4(sum.programs.yzw, 0u);
    sum.shares = vec4(sum.shares.yzw, 0.0);
    return sum.programs.x != 0u;
}

#ifdef VQT_HAS_TILINGS

// A pattern over a footprint: its colour where it paints, in premultiplied sRGB, and the share where it does.
vec4 vqt_tiling(uint address, vec2 at, vec2 dx, vec2 dy, float lod, out float coverage) {
    VqtPaint paint = vqt_paint(address, at, dx, dy);
    VqtTree tree = vqt_tree(paint.head.w, 0u);
    VqtFootprint f = VqtFootprint(ivec2(0), fract(paint.at) * tree.cover, paint.dx * tree.cover, paint.dy * tree.cover);
    vqt_widen(f);
    VqtSum sum = vqt_walk_repeating(tree, f, lod);
#if defined(VQT_HAS_GRADIENTS) || defined(VQT_HAS_PICTURES)
    if (sum.programs.x != 0u) do {
        vec4 face = vqt_run(sum.programs.x, f.at, f.dx, f.dy, VqtTilings(uvec2(0u), vec4(0.0), vec4(0.0)));
        sum.colour += sum.shares.x * decode_premultiplied(face);
        vqt_note_painted(sum, face.a, sum.shares.x);
    } while (vqt_drop_first(sum));
#endif
    // Mean colours do not say how much of their square is painted: take it to be as opaque as the pattern gets.
    coverage = clamp(sum.painted.x + (sum.colour.a - sum.painted.y) / paint.numbers.x, 0.0, 1.0);
    return encode_premultiplied(sum.colour / max(coverage, 1e-6));
}

#endif

// A face between the backdrop and a veil, both in premultiplied sRGB, as premultiplied linear light.
vec4 vqt_between(vec4 backdrop, vec4 face, vec4 veil) {
    return decode_premultiplied(veil + (face + backdrop * (1.0 - face.a)) * (1.0 - veil.a));
}

// A face of the drawing, in premultiplied linear light.
vec4 vqt_face(uint program, vec2 at, vec2 dx, vec2 dy, float lod, vec4 veil) {
    vec4 backdrop = uintBitsToFloat(words_at(0u));
    VqtTilings tilings = VqtTilings(words_at(program).yz, vec4(0.0), vec4(0.0));
#ifdef VQT_HAS_TILINGS
    vec2 coverage = vec2(0.0);
    int count = int(tilings.paints.x != 0u) + int(tilings.paints.y != 0u), i = 0, way = 0;
    if (count > 0) do {
        float covered;
        vec4 colour = vqt_tiling(i == 0 ? tilings.paints.x : tilings.paints.y, at, dx, dy, lod, covered);
        if (i == 0) { tilings.first = colour; coverage.x = covered; } else { tilings.second = colour; coverage.y = covered; }
    } while (++i < count);
    // Opacity composites in sRGB but coverage averages in linear light: run once for each way of being covered.
    vec4 sum = vec4(0.0);
    do {
        vec2 on = vec2(way & 1, way >> 1), shares = mix(1.0 - coverage, coverage, on);
        vec4 face = vqt_run(program, at, dx, dy, VqtTilings(tilings.paints, tilings.first * on.x, tilings.second * on.y));
        sum += shares.x * shares.y * vqt_between(backdrop, face, veil);
    } while (++way < 1 << count);
    return sum;
#else
    vec4 face = vqt_run(program, at, dx, dy, tilings);
    return vqt_between(backdrop, face, veil);
#endif
}
