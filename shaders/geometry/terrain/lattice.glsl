// The ground's heights and slopes, on the lattice of viewer/geometry/terrain/heights.py. Positions are in its cells.
#include "common/page_table.glsl"

uniform ivec2 lattice_anchor;  // the sample nearest to the eye
uniform vec2 lattice_eye;      // from the anchor
uniform ivec2 lattice_last;
uniform ivec3 lattice_pages;
uniform vec2 lattice_texel;    // one texel of the atlases, in their coordinates
uniform float lattice_exaggeration;
uniform usampler2D lattice_table;
uniform sampler2D lattice_heights;
uniform sampler2D lattice_slopes;

// The atlas coordinates of a place, in the tile of a level or in its nearest ancestor.
vec2 lattice_find(Place place, int level, out Page page) {
    Pages pages = pages_main(lattice_pages);
    page = page_find(lattice_table, pages, place.whole, min(level, pages.top));
    float stride = float((1 << pages.tile_bits) + 1);
    return (page_texel(pages, place, page.level, page.slot, stride) + 0.5) * lattice_texel;
}

// It depends on nothing but its arguments, so patches that share a vertex agree, whichever tiles are missing.
float lattice_height(ivec2 at, int level) {
    ivec2 whole = min(at, lattice_last);
    Page page;
    vec2 uv = lattice_find(Place(whole, vec2(min(at - whole, 1))), level, page);
    return textureLod(lattice_heights, uv, 0.0).r;
}

// A texel holds the slope at its own level and at the next, so one fetch blends the two.
vec3 lattice_normal(vec2 from_eye, float lod) {
    lod = clamp(lod, 0.0, float(lattice_pages.y) + 0.999);
    Page page;
    vec2 uv = lattice_find(place_at(lattice_anchor, lattice_eye + from_eye, lattice_last), int(lod), page);
    vec4 both = (textureLod(lattice_slopes, uv, 0.0) * 255.0 - 128.0) / 127.0;
    vec2 stored = mix(both.zw, both.xy, min(float(page.level) + 1.0 - lod, 1.0) * page.fade);
    vec2 slope = LATTICE_SLOPE_KNEE * stored / (1.004 - abs(stored));
    return normalize(vec3(-slope * lattice_exaggeration, 1.0));
}
