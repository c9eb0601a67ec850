// The integral of one quadtree leaf over a footprint. viewer/textures/vector/layout.py declares the memory layout.
//
// Terms
//   planar map  a leaf's content: edges that do not cross, each with a face on its left and on its right
//   face        a region of one colour, or of one paint program (programs.glsl)
//   back face   the face along the cell's left side
//   layer       where translucent figures pile up, a leaf is several planar maps, from the bottom up
//   share       a fraction of the footprint's area
//   index       which sixteenths of the cell the first sixteen edges reach, as bit planes, to cull them unread
//   lows        the offset of the low halves of the edges' numbers, for VQT_DEEP; 0 if there are none
//
// Method
//   Along any row the colour starts as the back face and changes at each edge, so the integral is a plain sum:
//     back face * share of the cell  +  for each edge, (right face - left face) * share to the edge's right
//   The order of the edges does not matter, and shapes that share an edge leave no seam.
#include "common/colour.glsl"
#include "textures/vector/conic.glsl"

// What a walk has gathered. Faces with programs are only weighed here, and evaluated once afterwards.
struct VqtSum {
    vec4 colour;
    uvec4 programs;
    vec4 shares;
    vec2 painted;  // the share and the alpha of the flat faces met whole, which tell a pattern's opacity from its coverage
    vec4 veil;     // the upper layers over faces with programs, in premultiplied sRGB, times those faces' shares
};

// For the bound on work, and for debug views.
int vqt_nodes_read = 0;
int vqt_edges_read = 0;

VqtSum vqt_nothing() {
    return VqtSum(vec4(0.0), uvec4(0u), vec4(0.0), vec2(0.0), vec4(0.0));
}

// As findMSB and findLSB, which llvmpipe runs one pixel at a time. For 31 bits; 0 gives a negative number.
int vqt_highest_bit(uint bits) {
    return (floatBitsToInt(float(int(bits & ~(bits >> 1)))) >> 23) - 127;
}

int vqt_lowest_bit(uint bits) {
    return vqt_highest_bit(bits & (0u - bits));
}

ivec4 vqt_halves(uvec2 words) {
    return ivec4(words.x & 0xFFFFu, words.x >> 16, words.y & 0xFFFFu, words.y >> 16);
}

vec4 vqt_unpack(uvec2 words) {
    return vec4(vqt_halves(words)) * (1.0 / 65535.0);
}

// Add to a program's slot, or to the first free one. False if there is neither.
bool vqt_weigh(inout VqtSum sum, uint program, float share) {
    bvec4 own = equal(sum.programs, uvec4(program)), empty = equal(sum.programs, uvec4(0u));
    bvec4 first_empty = bvec4(empty.x, empty.y && !empty.x, empty.z && !empty.y, empty.w && !empty.z);
    vec4 slot = any(own) ? vec4(own) : vec4(first_empty);
    sum.programs |= uvec4(slot) * program;
    sum.shares += slot * share;
    return any(own) || empty.w;
}

void vqt_note_painted(inout VqtSum sum, float alpha, float share) {
#ifdef VQT_HAS_TILINGS
    sum.painted += vec2(alpha > 0.0, alpha) * share;
#endif
}

void vqt_add_face(inout VqtSum sum, uvec2 face, float share) {
#ifdef VQT_HAS_PROGRAMS
    if (face.y == 0u && face.x != 0u) {
        vqt_weigh(sum, face.x, share);
        return;
    }
#endif
    sum.colour += vqt_unpack(face) * share;
    vqt_note_painted(sum, vqt_unpack(face).a, share);
}

// Give a share of the face on an edge's left to the face on its right.
void vqt_cross(inout VqtSum sum, uvec4 border, float share) {
#if defined(VQT_HAS_PROGRAMS) || defined(VQT_HAS_TILINGS)
    vqt_add_face(sum, border.xy, -share);
    vqt_add_face(sum, border.zw, share);
#else
    sum.colour += vec4(vqt_halves(border.zw) - vqt_halves(border.xy)) * (share * (1.0 / 65535.0));
#endif
}

vqt_vec4 vqt_numbers(uvec4 high, uint address, uint lows) {
#ifdef VQT_DEEP
    return dvec4(uintBitsToFloat(high)) + dvec4(lows == 0u ? vec4(0.0) : uintBitsToFloat(words_at(address + lows)));
#else
    return uintBitsToFloat(high);
#endif
}

// Which of sixteen 4-bit numbers, stored as four planes of bits, are at least `least`.
uint vqt_at_least(uvec2 planes, int least) {
    uint found = (least & 1) != 0 ? planes.x : 0xFFFFu;
    found = (least & 2) != 0 ? found & planes.x >> 16 : found | planes.x >> 16;
    found = (least & 4) != 0 ? found & planes.y : found | planes.y;
    return (least & 8) != 0 ? found & planes.y >> 16 : found | planes.y >> 16;
}

// The part of a leaf that a footprint's box covers, in units of the cell.
struct VqtWindow {
    vqt_vec2 corner;
    vec2 size;
    vec2 scale;   // 1 / size
    VqtBox box;   // the same in pixel space
    float share;
};

// An edge's ends, from the window's corner.
vqt_vec4 vqt_ends(uint edge, uint lows, VqtWindow window) {
    return vqt_numbers(words_at(edge), edge, lows) - window.corner.xyxy;
}

// An edge above, below or to the right of the window adds nothing.
bool vqt_matters(vqt_vec4 ends, VqtWindow window) {
    return ends.y <= window.size.y && ends.w > 0.0 && (ends.x <= window.size.x || ends.z <= window.size.x);
}

// The share of the footprint to the right of an edge. `rest` is what its second address holds.
float vqt_right_of(uint edge, uint lows, vqt_vec4 ends, uvec4 rest, VqtWindow window) {
    vqt_vec4 control = vqt_numbers(uvec4(rest.xyz, 0u), edge + 1u, lows);
    VqtConic e = VqtConic(ends.xy, control.xy - window.corner, ends.zw, control.z);
#ifdef VQT_POINT
    return vqt_passes_left(e);
#else
    return vqt_share_right_of(e, window.box, window.scale);
#endif
}

#ifdef VQT_HAS_LAYERS

// The mean and mean square of a premultiplied sRGB colour over part of a footprint, and how much shows from below.
struct VqtMoments {
    vec4 mean;
    vec3 square;
    float through;
};

// Add a share of one face, laid over the layers below.
void vqt_add_moments(inout VqtMoments sum, VqtMoments below, uvec2 face, float share) {
    vec4 c = vqt_unpack(face);
    float k = 1.0 - c.a;
    sum.mean += share * (c + k * below.mean);
    sum.square += share * (c.rgb * (c.rgb + 2.0 * k * below.mean.rgb) + k * k * below.square);
    sum.through += share * k * below.through;
}

// Lay a leaf's upper layers over its lowest one's sum. Each layer is integrated exactly, and taken to be unrelated to
// the others. They composite in sRGB, and the variance there says how much lighter their mean is in linear light.
void vqt_add_layers(inout VqtSum sum, uvec4 node, uint lows, VqtWindow window) {
    float varying_share = dot(sum.shares, vec4(1.0)), flat_share = window.share - varying_share;
    vec4 lowest = encode_premultiplied(clamp(sum.colour / max(flat_share, 1e-9), 0.0, 1.0));
    VqtMoments layer = VqtMoments(lowest, lowest.rgb * lowest.rgb, 1.0), below = layer;
    uint edge = node.x + 2u * (node.y & 255u), end = edge + 2u * (node.y >> 8);
    do {
        bool more;
        do {
            vqt_edges_read++;
            more = !vqt_matters(vqt_ends(edge, lows, window), window) && edge + 2u < end;
            edge += 2u * uint(more);
        } while (more);
        vqt_vec4 ends = vqt_ends(edge, lows, window);
        uvec4 rest = words_at(edge + 1u), border = words_at(rest.w & ~VQT_BEGINS_LAYER);
        float right = vqt_right_of(edge, lows, ends, rest, window) / max(window.share, 1e-9);
        bool begins = rest.w >= VQT_BEGINS_LAYER;
        right = vqt_matters(ends, window) ? clamp(right, 0.0, 1.0) : 0.0;
        if (begins) {
            below = layer;
            layer = VqtMoments(vec4(0.0), vec3(0.0), 0.0);
        }
        vqt_add_moments(layer, below, border.xy, begins ? 0.0 : -right);
        vqt_add_moments(layer, below, border.zw, begins ? 1.0 : right);
        edge += 2u;
    } while (edge < end);
    vec3 variance = max(layer.square - layer.mean.rgb * layer.mean.rgb, 0.0);
    sum.colour = flat_share * (decode_premultiplied(layer.mean) + vec4(VQT_CURVATURE * lowest.a * variance, 0.0));
    sum.veil = varying_share * (layer.mean - layer.through * lowest);
}

#endif

VqtSum vqt_leaf(uvec4 node, uint lows, VqtWindow window) {
    VqtSum sum = vqt_nothing();
    uvec4 head = words_at(node.x), rows = words_at(node.x + 1u);
    vqt_add_face(sum, head.xy, window.share);

    // Of the first sixteen edges, the index rules out most that do not matter.
    int count = int(node.y & 255u) - 1, unindexed = 16;
    ivec3 bands = ivec3(clamp(16.0 * (vec3(window.corner.yyx) + vec3(-1e-5, window.size.yx + 1e-5)), 0.0, 15.0));
    uint waiting = vqt_at_least(rows.xy, bands.x) & vqt_at_least(rows.zw, 15 - bands.y);
    waiting &= vqt_at_least(head.zw, 15 - bands.z) & ((1u << min(count, 16)) - 1u);
    if (waiting != 0u || unindexed < count) do {
        uint edge = node.x + 2u + 2u * uint(waiting != 0u ? vqt_lowest_bit(waiting) : unindexed);
        unindexed += int(waiting == 0u);
        waiting &= waiting - 1u;
        vqt_edges_read++;
        vqt_vec4 ends = vqt_ends(edge, lows, window);
        if (ends.y > window.size.y) unindexed = count;  // they are in order of their tops
        if (vqt_matters(ends, window)) {
            uvec4 rest = words_at(edge + 1u), border = words_at(rest.w);
            vqt_cross(sum, border, vqt_right_of(edge, lows, ends, rest, window));
        }
    } while (waiting != 0u || unindexed < count);
#ifdef VQT_HAS_LAYERS
    if (node.y > 255u) vqt_add_layers(sum, node, lows, window);
#endif
    return sum;
}

// Add a leaf's sum, times `weight`. If its programs find no slots, its mean colour stands in.
void vqt_merge(inout VqtSum total, VqtSum leaf, float weight, vec4 mean_share) {
#ifdef VQT_HAS_PROGRAMS
    VqtSum merged = total;
    bool fits = true;
    for (int i = 0; i < 4; i++) {
        if (leaf.shares[i] * weight > 5e-4) fits = vqt_weigh(merged, leaf.programs[i], leaf.shares[i] * weight) && fits;
    }
    if (!fits) {
        total.colour += mean_share * weight;
        return;
    }
    total = merged;
#endif
    total.colour += leaf.colour * weight;
    total.painted += leaf.painted * weight;
    total.veil += leaf.veil * weight;
}
