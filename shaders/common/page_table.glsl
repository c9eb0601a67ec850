// Finding a tile through a page table. viewer/streaming/page_table.py writes the entries.
//
//     tile    a square of texels at one mip level; level 0 is the finest
//     slot    where the cache's atlas holds a tile: a column and a row, in a byte each
//     entry   x: the tile's slot, and above it its parent's;  y: the tile's tag, and above it its fade
//     tag     how many times the tile's column and row have wrapped round the table
//
// The table is a hash table with one square of entries for each level. A tile's column and row wrap onto that square,
// sheared at each wrap so that a long strip does not collide with itself. A lookup that finds another tag, or an
// empty entry, tries the next coarser level.
//
// Below the main texture's squares come the other layers', run into one line that wraps at the table's width. A layer's
// squares are as wide as their levels, up to PAGES_LAYER_BITS, and go from the coarsest to the finest.

// A position in texels of level 0. Its whole part is an integer, so it stays exact across a billion texels.
struct TexelCoord {
    ivec2 whole;
    vec2 fraction;
};

// One texture's part of a table: a square of entries for each level. Sides are given as powers of two.
struct PageLayout {
    int table_bits;  // a square's side, or for a layer the table's width
    int top;         // the coarsest level
    int tile_bits;
    bool is_layer;
    int base_entry;  // a layer's finest level that is one tile: its place in the line,
    int base_level;  // and its number
};

// A table's main texture has its squares one above another.
PageLayout page_layout_main(ivec3 sides) {
    return PageLayout(sides.x, sides.y, sides.z, false, 0, 0);
}

PageLayout page_layout_layer(ivec3 sides, ivec2 base) {
    return PageLayout(sides.x, sides.y, sides.z, true, base.x, base.y);
}

// Where in the table a tile's entry is, and how many times its column and row have wrapped.
ivec2 page_place(PageLayout pages, int level, ivec2 tile, out ivec2 wraps) {
    int finer = pages.base_level - level, bits = pages.is_layer ? clamp(finer, 0, PAGES_LAYER_BITS) : pages.table_bits;
    wraps = tile >> bits;
    ivec2 at = (tile + wraps.yx * ivec2(PAGES_SHEAR_X, PAGES_SHEAR_Y)) & ((1 << bits) - 1);
    // The coarser squares have 1 + 4 + 16 + ... entries.
    int before = (0x55555555 & ((1 << 2 * bits) - 1)) + (finer - bits) * (1 << 2 * bits);
    int entry = pages.base_entry + before + (at.y << bits) + at.x;
    return pages.is_layer ? ivec2(entry & ((1 << pages.table_bits) - 1), entry >> pages.table_bits) : at + ivec2(0, level << bits);
}

struct PageEntry {
    int level;
    uint slot;
    uint parent;  // the slot of the next coarser tile, or PAGES_NO_SLOT
    float fade;   // how far it has faded in; 0 if no tile was found
};

TexelCoord texel_coord_at(ivec2 anchor, vec2 from_anchor, ivec2 last) {
    vec2 whole = floor(from_anchor);
    return TexelCoord(clamp(anchor + ivec2(whole), ivec2(0), last), from_anchor - whole);
}

// The tile at a level, or else its nearest ancestor that is held.
PageEntry page_lookup(usampler2D table, PageLayout pages, ivec2 whole, int level) {
    const int TAGS = (1 << PAGES_TAG_BITS) - 1;
    uvec2 entry;
    uint fade;
    level -= 1;
    do {
        level += 1;
        ivec2 wraps;
        entry = texelFetch(table, page_place(pages, level, whole >> min(level + pages.tile_bits, 31), wraps), 0).xy;
        uint tag = uint((wraps.x & TAGS) | (wraps.y & TAGS) << PAGES_TAG_BITS);
        fade = (entry.y ^ tag) << (32 - 2 * PAGES_TAG_BITS) == 0u ? entry.y >> (2 * PAGES_TAG_BITS) : 0u;
    } while (fade == 0u && level < pages.top);
    return PageEntry(level, entry.x & 0xFFFFu, entry.x >> 16, float(int(fade)) / 255.0);
}

// 2 to the power of -level.
float level_scale(int level) {
    return intBitsToFloat((127 - level) << 23);
}

// Where a texel coordinate lies in an atlas, in texels from the first tile's own first texel.
vec2 page_texel(PageLayout pages, TexelCoord coord, int level, uint slot, float stride) {
    ivec2 within = coord.whole & ((1 << min(level + pages.tile_bits, 30)) - 1);
    return vec2(ivec2(slot & 255u, slot >> 8)) * stride + (vec2(within) + coord.fraction) * level_scale(level);
}
