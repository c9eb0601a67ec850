// Quadtree traversal: the box-filtered colour of a drawing over one pixel. After the paper "Packing of vector
// textures for image synthesis in visualisation systems", in which every node holds its cell's mean colour.
//
// Terms
//   root square  the tree's unit square, y down. The drawing fills it from the origin to `cover`
//   cell         a node's square. A position is a cell of the deepest level, VQT_BITS, as two integers
//   footprint    the parallelogram that the pixel covers there; `reach` is half its bounding box
//   share        a fraction of the footprint's area
//   jump table   for each cell of the top levels, the deepest node over it; it skips the top of the descent
//
// Method
//   1. Choose the level whose cells are small enough to stand as their mean colour, as a mip level is chosen.
//   2. Descend to the deepest node that holds the whole footprint.
//   3. Visit the cells that the footprint touches, depth first, with a stack of twelve words.
//   4. Integrate each leaf exactly (leaf.glsl). A cell of the chosen level adds its mean times its share, which
//      bounds the work however dense the drawing is.
// With VQT_POINT it finds the one leaf under the centre, and filters nothing.
#include "textures/vector/leaf.glsl"

const float VQT_MEAN_CELL = 0.375;  // a cell gives its mean once it is this share of the footprint's width,
const float VQT_MOST_ALONG = 10.0;  // or once this many fit along its length
const float VQT_FADE = 0.35;        // octaves over which a level's means take over
const int VQT_MOST_NODES = 600;
const int VQT_MOST_EDGES = 2000;
const float VQT_MOST_TILES = 4.0;

struct VqtTree {
    uint root;
    uint jumps;
    int jump_level;
    vec2 cover;
    uint lows;
};

// The level and corner of the last cell that the walk ended in, for debug views.
ivec3 vqt_last_cell = ivec3(0);

VqtTree vqt_tree(uint address, uint lows) {
    uvec4 head = words_at(address);
    return VqtTree(head.x, head.y, int(head.z), uintBitsToFloat(words_at(address + 1u).xy), lows);
}

uint vqt_spread_bits(uint v) {
    v = (v | v << 8) & 0x00FF00FFu;
    v = (v | v << 4) & 0x0F0F0F0Fu;
    v = (v | v << 2) & 0x33333333u;
    return (v | v << 1) & 0x55555555u;
}

// One word of a list that has four to an address.
uint vqt_listed(uint list, uint index) {
    uvec4 four = words_at(list + (index >> 2));
    uvec2 two = (index & 2u) == 0u ? four.xy : four.zw;
    return (index & 1u) == 0u ? two.x : two.y;
}

// The deepest node over a position, no deeper than `limit`.
uvec4 vqt_descend(VqtTree tree, ivec2 position, int limit, out int level) {
    // Each level follows the last: in a jump table by rows, and in a full tree, which needs none, in Morton order.
    level = min(limit, tree.jump_level);
    uvec2 cell = uvec2(position >> (VQT_BITS - level));
    uint above = 0x55555555u & ((1u << (2 * level)) - 1u);
    uint address = tree.root + above + (vqt_spread_bits(cell.x) | vqt_spread_bits(cell.y) << 1);
    if (VQT_FULL_TREES == 0 || tree.jumps != 0u) {
        uint entry = vqt_listed(tree.jumps, above + (cell.y << level | cell.x));
        level = int(entry & 15u);
        address = entry >> 4;
    }
    // Loops are tested at the bottom, or llvmpipe runs the body once more for pixels that have all left it.
    uvec4 node;
    bool deeper;
    do {
        node = words_at(address);
        vqt_nodes_read++;
        deeper = node.y == VQT_BRANCH && level < limit;
        level += int(deeper);
        ivec2 side = (position >> (VQT_BITS - level)) & 1;
        address = deeper ? node.x + uint(side.x + 2 * side.y) : address;
    } while (deeper);
#ifdef WORDS_IN_BUFFER
    node = words_at(address);  // llvmpipe 22 zeroes a buffer load that is used after the loop which a pixel has left
#endif
    return node;
}

ivec2 vqt_position(ivec2 anchor, vec2 offset) {
    ivec2 moved = ivec2(floor(clamp(offset, -1.0, 1.0) / VQT_UNIT));
    return clamp(anchor + moved, 0, (1 << VQT_BITS) - 1);
}

ivec2 vqt_corner(ivec2 position, int level) {
    return position >> (VQT_BITS - level) << (VQT_BITS - level);
}

// The footprint's centre within a cell, in units of the cell.
vqt_vec2 vqt_centre(VqtFootprint f, ivec2 corner, int level) {
    return (vqt_vec2(f.anchor - corner) * VQT_UNIT + f.at) * vqt_real(1 << level);
}

// A footprint's measures, in root units.
struct VqtPixel {
    mat2 to_pixel;
    vec4 slopes;  // of its two columns
    vec2 reach;
    float shortest;
    float longest;
};

VqtPixel vqt_pixel(vec2 dx, vec2 dy) {
    float area = dx.x * dy.y - dx.y * dy.x, longest = max(length(dx), length(dy));
    mat2 to_pixel = mat2(dy.y, -dx.y * sign(area), -dy.x, dx.x * sign(area)) * (1.0 / area);
    vec4 slopes = vec4(vqt_slopes(to_pixel[0]), vqt_slopes(to_pixel[1]));
    return VqtPixel(to_pixel, slopes, 0.5 * (abs(dx) + abs(dy)), abs(area) / longest, longest);
}

// Which children of a cell the footprint touches, as four bits: a separating-axis test in both spaces.
uint vqt_touched(vec2 middle, float half_size, vec2 reach, mat2 to_pixel) {
    vec2 px = to_pixel[0] * half_size * 0.5, py = to_pixel[1] * half_size * 0.5, centre = to_pixel * middle;
    vec2 limit = 0.5 + abs(px) + abs(py);
    const vec4 X = vec4(-1.0, 1.0, -1.0, 1.0), Y = vec4(-1.0, -1.0, 1.0, 1.0);
    uvec4 hit = uvec4(lessThan(abs(centre.x + X * px.x + Y * py.x), limit.xxxx))
              & uvec4(lessThan(abs(centre.y + X * px.y + Y * py.y), limit.yyyy));
    // Rounding grows with the cell, so cells far larger than the footprint are judged by its box alone.
    uint bits = half_size > 64.0 * (reach.x + reach.y) ? 15u : hit.x | hit.y << 1 | hit.z << 2 | hit.w << 3;
    uint across = (middle.x > -reach.x ? 5u : 0u) | (middle.x < reach.x ? 10u : 0u);
    uint down = (middle.y > -reach.y ? 3u : 0u) | (middle.y < reach.y ? 12u : 0u);
    return bits & across & down;
}

// Groups of siblings still to visit, as (first sibling << 4 | bits), newest first, and a bit for the level of each.
struct VqtStack {
    uvec4 newest;
    uvec4 older;
    uvec4 oldest;
    uint levels;
};

VqtStack vqt_empty_stack() {
    return VqtStack(uvec4(0u), uvec4(0u), uvec4(0u), 0u);
}

bool vqt_any_waiting(VqtStack stack) {
    return (stack.newest.x & 15u) != 0u;
}

// Add some children of a node of this level.
void vqt_push(inout VqtStack stack, uint first_child, uint children, int level) {
    if (children == 0u) return;
    stack.oldest = uvec4(stack.older.w, stack.oldest.xyz);
    stack.older = uvec4(stack.newest.w, stack.older.xyz);
    stack.newest = uvec4(first_child << 4 | children, stack.newest.xyz);
    stack.levels |= 2u << level;
}

// The next node's address. `corner` and `level` move from the last node's cell to its own.
uint vqt_pop(inout VqtStack stack, inout ivec2 corner, out int level) {
    level = vqt_highest_bit(stack.levels);
    int child = vqt_lowest_bit(stack.newest.x);
    uint address = (stack.newest.x >> 4) + uint(child);
    corner = vqt_corner(corner, level - 1) + (ivec2(child & 1, child >> 1) << (VQT_BITS - level));
    stack.newest.x &= stack.newest.x - 1u;
    if (!vqt_any_waiting(stack)) {
        stack.newest = uvec4(stack.newest.yzw, stack.older.x);
        stack.older = uvec4(stack.older.yzw, stack.oldest.x);
        stack.oldest = uvec4(stack.oldest.yzw, 0u);
        stack.levels ^= 1u << level;
    }
    return address;
}

#ifdef VQT_POINT

void vqt_walk(VqtTree tree, VqtFootprint f, float lod, inout VqtSum sum) {
    ivec2 position = vqt_position(f.anchor, f.at);
    int level;
    uvec4 node = vqt_descend(tree, position, VQT_BITS, level);
    ivec2 corner = vqt_corner(position, level);
    vqt_last_cell = ivec3(corner, level);
    if (node.y == VQT_FLAT) {
        sum.colour = vqt_unpack(node.zw);
        vqt_note_painted(sum, sum.colour.a, 1.0);
        return;
    }
    vqt_vec2 centre = max(vqt_centre(f, corner, level), 0.0);
    centre = centre.y < 1.0 ? centre : vqt_vec2(centre.x, 0.99999994);
    VqtBox none = vqt_box(mat2(1.0), vec4(0.0), vec2(0.0), vec2(0.0));
    sum = vqt_leaf(node, tree.lows, VqtWindow(centre, vec2(0.0), vec2(0.0), none, 1.0));
}

#else

// Add to `sum` the part of the footprint that lies on the tree. More `lod` brings the means in sooner.
void vqt_walk(VqtTree tree, VqtFootprint f, float lod, inout VqtSum sum) {
    VqtPixel pixel = vqt_pixel(f.dx, f.dy);
    mat2 to_pixel = pixel.to_pixel;
    vec2 reach = pixel.reach;

    // The level whose cells give their means, and how far the level above has taken over.
    float wanted = max(VQT_MEAN_CELL * pixel.shortest, pixel.longest / VQT_MOST_ALONG);
    float octaves = clamp(-log2(max(wanted * lod, pixel.longest / 40.0)), 0.0, float(VQT_BITS + 1));
    int last = int(ceil(octaves));
    float fade = last == 0 ? 0.0 : max(1.0 - (octaves - float(last - 1)) / VQT_FADE, 0.0);

    // Start from the deepest node that holds the whole footprint.
    vec2 inset = reach * 0.999;
    ivec2 first = vqt_position(f.anchor, f.at - inset), differ = first ^ vqt_position(f.anchor, f.at + inset);
    int level, shared_levels = VQT_BITS - 1 - max(vqt_highest_bit(uint(differ.x | differ.y)), -1);
    uvec4 node = vqt_descend(tree, first, clamp(shared_levels, 0, max(last - 1, 0)), level);
    ivec2 corner = vqt_corner(first, level);
    vec2 most = min((tree.cover - vec2(f.anchor) * VQT_UNIT) - f.at, reach);

    VqtStack stack = vqt_empty_stack();
    uvec2 above = uvec2(0u);
    bool fresh = true, more = true;
    do {
        // Move on to the next node that is not to be divided. Neighbouring pixels then integrate in step.
        // llvmpipe 22 runs this again for pixels that have left it, so what moves them on must stay under an `if`.
        bool found;
        do {
            if (!fresh) {
                node = words_at(vqt_pop(stack, corner, level));
                vqt_nodes_read++;
            }
            fresh = false;
            int size = 1 << (VQT_BITS - level);
            found = node.y != VQT_BRANCH || level >= min(last, VQT_BITS);
            vec2 middle = vec2(corner + (size >> 1) - f.anchor) * VQT_UNIT - f.at;
            uint touched = found ? 0u : vqt_touched(middle, float(size) * (0.5 * VQT_UNIT), inset, to_pixel);
            vqt_push(stack, node.x, touched, level);
            if (touched != 0u) above = node.zw;
            more = vqt_any_waiting(stack) && vqt_nodes_read < VQT_MOST_NODES;
        } while (!found && more);

        vec2 low = max(vec2(corner - f.anchor) * VQT_UNIT - f.at, -reach);
        vec2 high = min(vec2(corner + (1 << (VQT_BITS - level)) - f.anchor) * VQT_UNIT - f.at, most);
        found = found && all(lessThan(low, high));
        if (found) vqt_last_cell = ivec3(corner, level);
        VqtBox box = vqt_box(to_pixel, pixel.slopes, low, high);
        float share = found ? vqt_box_share(box) : 0.0;
        vec4 mean = vqt_unpack(node.zw);
        bool is_leaf = found && node.y != VQT_FLAT && node.y != VQT_BRANCH;
        float to_go = float(last - level) - fade, faded = max(-to_go, 0.0);
        float exact = is_leaf && vqt_edges_read <= VQT_MOST_EDGES ? clamp(to_go, 0.0, 1.0) : 0.0;
        sum.colour += mix(mean, vqt_unpack(above), faded) * (share * (1.0 - exact));
        if (node.y == VQT_FLAT) vqt_note_painted(sum, mean.a, share * (1.0 - faded));
        if (exact > 0.0) {
            float scale = float(1 << level);
            vec2 size = max((high - low) * scale, 1e-15);
            VqtWindow window = VqtWindow(vqt_centre(f, corner, level) + low * scale, size, 1.0 / size, box, share);
            vqt_merge(sum, vqt_leaf(node, tree.lows, window), exact, mean * share);
        }
    } while (more);
}

#endif

// Give a footprint that has collapsed to a line or a point some width.
void vqt_widen(inout VqtFootprint f) {
    float area = abs(f.dx.x * f.dy.y - f.dx.y * f.dy.x);
    vec2 major = dot(f.dx, f.dx) > dot(f.dy, f.dy) ? f.dx : f.dy;
    major = dot(major, major) > 1e-30 ? major : vec2(1e-15, 0.0);
    if (area <= dot(major, major) / 1024.0) {
        f.dx = major;
        f.dy = vec2(-major.y, major.x) / 1024.0;
    }
}

// The same walk over a tree that repeats with the period of its cover. `f` is in that tree's root squares.
VqtSum vqt_walk_repeating(VqtTree tree, VqtFootprint f, float lod) {
    VqtSum sum = vqt_nothing();
    vec2 centre = (vec2(f.anchor) * VQT_UNIT + f.at) / tree.cover;
#ifdef VQT_POINT
    f.at -= floor(centre) * tree.cover;
    vqt_walk(tree, f, lod, sum);
#else
    // Over many tiles, the root's mean takes over.
    vec2 reach = 0.5 * (abs(f.dx) + abs(f.dy)) / tree.cover;
    float blur = clamp(2.0 * max(reach.x, reach.y) - (VQT_MOST_TILES - 1.0), 0.0, 1.0);
    vec2 first = floor(centre - reach - 1e-6), at = f.at;
    ivec2 count = clamp(ivec2(floor(centre + reach + 1e-6) - first) + 1, 1, 6), tile = ivec2(0);
    if (blur < 1.0) do {
        f.at = at - (first + vec2(tile)) * tree.cover;
        vqt_walk(tree, f, lod, sum);
    } while (vqt_next_in_grid(tile, count));
    sum.colour = mix(sum.colour, vqt_unpack(words_at(tree.root).zw), blur);
    sum.shares *= 1.0 - blur;
    sum.painted *= 1.0 - blur;
    sum.veil *= 1.0 - blur;
#endif
    return sum;
}
