// Strokes whose width is in pixels, and the least width of the others: a second quadtree, of centre lines, drawn over
// the first. The packer has already cut away what other figures hide. viewer/textures/vector/layout_lines.py declares
// the layout.
//
// Terms
//   window    the footprint, grown on every side by half the widest line that a node holds
//   stand-in  a straight line that replaces all those of a cell smaller than a pixel, so that dense lines cost no
//             more than sparse ones and keep their width
//
// Method
//   Visit the cells that the window touches, as tree.glsl does, and add each line of their leaves (line.glsl).
//   A node whose strokes are all wide enough already is passed by.
#include "textures/vector/tree.glsl"
#include "textures/vector/line.glsl"

#ifdef VQT_POINT
const float VQT_STAND_IN_CELL = 0.25;
#else
const float VQT_STAND_IN_CELL = 1.0;  // a cell gives its stand-ins once it is this many pixels across,
#endif
const float VQT_WINDOW_CELLS = 6.0;   // or once this many fit across the window,
const float VQT_WINDOW_ALONG = 12.0;  // or this many along it
const int VQT_MOST_LINE_NODES = 900;
const int VQT_MOST_LINES = 900;

struct VqtLines {
    uvec4 header;
    float widest;
};

// The size of the cells that give their stand-ins, for a window this many pixels across.
float vqt_stand_in_size(VqtPixel pixel, float window, float lod) {
    float across = max(VQT_STAND_IN_CELL * lod, window / VQT_WINDOW_CELLS * sqrt(VQT_STAND_IN_CELL));
    return max(across * pixel.shortest, window / VQT_WINDOW_ALONG * pixel.longest);
}

// A node's window in pixels; 0 if it has nothing to draw.
float vqt_window(uvec4 node, VqtPixel pixel) {
    vec2 widths = uintBitsToFloat(node.zw);
    // Along its diagonal, a pixel spans up to the root of 2 times its longer side.
    bool draws = node.y != 0u && (widths.x > 0.0 || widths.y < 1.42 * vqt_min_width * pixel.longest);
    return draws ? max(widths.x, vqt_min_width) + 1.0 : 0.0;
}

// The next line of a leaf's list whose box meets the window, or else its last.
VqtLine vqt_next_line(uvec4 node, VqtFootprint f, vec2 reach, inout uint index) {
    bool more;
    do {
        vec4 ends = vec4(ivec4(words_at(vqt_listed(node.x, index))) - f.anchor.xyxy) * VQT_UNIT - f.at.xyxy;
        // A curve may pass its chord's box by a sixteenth of its length.
        vec2 span = abs(ends.zw - ends.xy), limit = 0.5 * span + reach + (span.x + span.y) / 16.0 + VQT_UNIT;
        vqt_edges_read++;
        // llvmpipe 22 goes on computing for a pixel that has left a loop, so only `index` may be used after it.
        more = any(greaterThan(0.5 * abs(ends.xy + ends.zw), limit)) && index + 1u < node.y;
        index += uint(more);
    } while (more);
    uint address = vqt_listed(node.x, index++);
    uvec4 look = words_at(address + 1u), rest = words_at(address + 2u);
    ivec4 cells = ivec4(words_at(address)) - f.anchor.xyxy;
    vqt_vec4 ends = (vqt_vec4(cells) + unpackUnorm4x8(look.x) * (255.0 / 256.0)) * VQT_UNIT - f.at.xyxy;
    return VqtLine(ends.xy, ends.zw, uintBitsToFloat(rest.xyz), rest.w, look.yzw);
}

void vqt_walk_lines(VqtLines lines, VqtFootprint f, VqtPixel pixel, float lod, inout VqtCoats coats) {
    // Start from the deepest node that holds the widest window.
    float window = max(lines.widest, vqt_min_width) + 1.0;
    ivec2 first = vqt_position(f.anchor, f.at - window * pixel.reach);
    ivec2 differ = first ^ vqt_position(f.anchor, f.at + window * pixel.reach);
    int level, shared_levels = VQT_BITS - 1 - max(vqt_highest_bit(uint(differ.x | differ.y)), -1);
    int deepest = int(clamp(-log2(vqt_stand_in_size(pixel, window, lod)), 0.0, float(VQT_BITS)));
    VqtTree tree = VqtTree(lines.header.x, lines.header.y, int(lines.header.z), vec2(1.0), 0u);
    uvec4 node = vqt_descend(tree, first, clamp(shared_levels, 0, deepest), level);
    ivec2 corner = vqt_corner(first, level);

    VqtStack stack = vqt_empty_stack();
    int most_nodes = vqt_nodes_read + VQT_MOST_LINE_NODES, most_lines = vqt_edges_read + VQT_MOST_LINES;
    uint address = 0u;  // not known of the first node, which is too large to need its stand-ins unless it is the root
    bool fresh = true, more = true;
    do {
        bool found, small;
        float size;
        vec2 low;
        do {
            if (!fresh) {
                address = vqt_pop(stack, corner, level);
                node = words_at(address);
                vqt_nodes_read++;
            }
            fresh = false;
            size = float(1 << (VQT_BITS - level)) * VQT_UNIT;
            low = vec2(corner - f.anchor) * VQT_UNIT - f.at;
            window = vqt_window(node, pixel);
            small = size < vqt_stand_in_size(pixel, window, lod) && node.y > 2u && (address != 0u || level == 0);
            found = window > 0.0 && (small || node.y != VQT_BRANCH);
            if (window > 0.0 && !found) {
                vec2 middle = vec2(corner + (1 << (VQT_BITS - 1 - level)) - f.anchor) * VQT_UNIT - f.at;
                uint touched = vqt_touched(middle, 0.5 * size, window * pixel.reach, pixel.to_pixel / window);
                vqt_push(stack, node.x, touched, level);
            }
            more = vqt_any_waiting(stack) && vqt_nodes_read < most_nodes;
        } while (!found && more);

        uint index = 0u, count = small ? 2u : node.y;
        if (found) do {
            VqtLine line;
            if (small) {
                uvec4 stand_in = words_at(max(address, lines.header.x) + ++index * lines.header.w);
                vec4 ends = low.xyxy + size * unpackUnorm4x8(stand_in.x);
                line = VqtLine(ends.xy, ends.zw, vec3(0.0), 0u, stand_in.yzw);
                vqt_edges_read++;
            } else {
                line = vqt_next_line(node, f, window * pixel.reach, index);
            }
            if (line.look.y != 0u) vqt_add_line(coats, line, pixel.to_pixel);
        } while (index < count);
    } while (more && vqt_edges_read < most_lines);
}

// A colour of the first tree with the lines over it, in premultiplied linear light.
vec4 vqt_with_lines(VqtLines lines, vec2 cover, VqtFootprint f, float lod, vec4 colour) {
    vqt_widen(f);
    VqtPixel pixel = vqt_pixel(f.dx / vqt_filter_width, f.dy / vqt_filter_width);
    VqtCoats coats = vqt_no_coats();
    vec2 centre = vec2(f.anchor) * VQT_UNIT + f.at;
    float inside = 1.0;
#ifdef VQT_REPEAT
    // The tile under the centre, and those beside it that the window reaches.
    vec2 tile = floor(centre / cover), within = centre - tile * cover, at = f.at;
    vec2 reach = (max(lines.widest, vqt_min_width) + 1.0) * pixel.reach, way = 2.0 * step(0.5 * cover, within) - 1.0;
    ivec2 count = 1 + ivec2(lessThan(min(within, cover - within), reach)), beside = ivec2(0);
    do {
        f.at = at - (tile + way * vec2(beside)) * cover;
        vqt_walk_lines(lines, f, pixel, lod, coats);
    } while (vqt_next_in_grid(beside, count));
#else
    vqt_walk_lines(lines, f, pixel, lod, coats);
#ifndef VQT_POINT
    vec2 low = max(-centre, -pixel.reach), high = min((cover - vec2(f.anchor) * VQT_UNIT) - f.at, pixel.reach);
    inside = vqt_box_share(vqt_box(pixel.to_pixel / vqt_filter_width, pixel.slopes, low, max(high, low)));
#endif
#endif
    vec4 below = clamp(colour / max(inside, 1e-6), 0.0, 1.0);
    return clamp(colour + inside * (vqt_coated(coats, below) - below), 0.0, 1.0);
}
