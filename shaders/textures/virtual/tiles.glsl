// The colour over a footprint, from the tile cache of a virtual texture.
//
// Each pixel picks its own level by the rule of Yang, Li and Shi 2003: a texel of side h at distance d covers f h / d
// pixels, and the level is the one at which that meets the threshold. The page table gives that level's tile, or
// its nearest ancestor, and that tile's parent. A line of probes is taken in each, and the two are blended.
//
//     threshold   the most pixels that a texel may cover
//     probe       one bilinear fetch of the anisotropic filter: see textures/filtering.glsl
//     area probes two staggered lines of probes in a finer level, which blur no more than the footprint itself
//     border      texels of its neighbours round each tile, so that no probe leaves the tile's slot
//     fade        the weight of a tile that has just arrived, against its parent
#include "common/page_table.glsl"
#include "common/surface.glsl"
#include "textures/filtering.glsl"
#include "textures/virtual/debug_views.glsl"

uniform sampler2D tiles_atlas;
uniform usampler2D tiles_table;
uniform ivec3 tiles_pages;
uniform vec2 tiles_texel;       // one texel of the atlas, in its coordinates
uniform float tiles_stride;     // a slot's side: a tile and its border
uniform float tiles_threshold;  // pixels to a texel, raised if the budget is too small
uniform float tiles_spare_threshold;  // likewise, raised if it is too small for the finer tiles of area probes

#if defined(FILTER_BEST) || defined(FILTER_ANISO)
#define TILES_PROBES
#endif

// Bilinear probes blur a little by themselves. So `best` keeps to the finer level for the first quarter of an octave,
// which on photographs is nearer to the truth, and takes fewer fetches.
// Area probes blur alike in every level, and blend only to hide what else may differ between two.
#if defined(TILES_AREA_PROBES)
const float TILES_BLEND_FROM = 0.6;
#elif defined(FILTER_BEST)
const float TILES_BLEND_FROM = 0.25;
#else
const float TILES_BLEND_FROM = 0.0;
#endif

// The paper's d / (f h): a pixel's side in texels, on a surface that faces the eye.
// Tilt adds to it. Only on a steep slope under imagery that is projected from above can a pixel span less.
float tiles_head_on_footprint(SurfacePoint p, vec2 size) {
    vec2 pitch = frame_pixel_size(frame_depth(p.position)), texel = p.uv_length / size;
    return min(pitch.x, pitch.y) / max(max(texel.x, texel.y), 1e-30);
}

// A point's footprint on a texture of this size, as the frame's filter takes it, and the level for that.
Anisotropy tiles_footprint(SurfacePoint p, vec2 size, out float lod) {
    Anisotropy a = anisotropy_of(p.uv.dx * size, p.uv.dy * size);
    float head_on = tiles_head_on_footprint(p, size), width = head_on;
#if defined(TILES_PROBES)
    width = max(max(a.minor, a.major / float(TILES_MAX_PROBES)), head_on);
#elif defined(FILTER_TRILINEAR)
    width = max(a.major, head_on);
#endif
#ifdef TILES_AREA_PROBES
    // The normal is smoother than the triangles are, so its slope counts for more.
    vec3 ray = frame_view_direction(p.position);
    float foreshortening = abs(ray.z) + 2.0 * length(ray.xy) * length(p.normal.xy) / max(abs(p.normal.z), 1e-3);
    float texel = TILES_AREA_TEXEL * max(a.minor, head_on / clamp(foreshortening, 1.0, TILES_STEEPEST));
    float longest = a.major * exp2(TILES_BLEND_FROM) / float(2 * PAGES_BORDER);  // fits the border at full weight
    lod = log2(max(min(width * tiles_threshold, texel * tiles_spare_threshold), longest * tiles_threshold));
#else
    a.minor = width;
    lod = log2(width * tiles_threshold);
#endif
    return a;
}

// In the atlas's coordinates.
vec2 tiles_locate(PageLayout pages, TexelCoord coord, int level, uint slot) {
    vec2 texel = page_texel(pages, coord, level, slot, tiles_stride) + float(PAGES_BORDER);
#ifdef FILTER_NEAREST
    texel = floor(texel) + 0.5;
#endif
    return texel * tiles_texel;
}

// The line must end within the tile's border.
ProbeLine tiles_probes(vec2 centre, Anisotropy a, float scale, float weight) {
#ifdef TILES_PROBES
    a = Anisotropy(a.along, a.major * scale, a.minor * scale);
    return probe_line(centre, a, tiles_texel, TILES_MAX_PROBES, float(2 * PAGES_BORDER - 2), weight);
#else
    return ProbeLine(centre, vec2(0.0), 1.0, weight);
#endif
}

// One of the two lines: `side` is 1 or -1. See area_probe_lines.
ProbeLine tiles_area_probes(vec2 centre, Anisotropy a, int level, float weight, float side) {
    float scale = level_scale(level), blur = 0.25 * (1.0 - scale * scale);  // beyond that of level 0, in variance
    vec2 sides = min(vec2(a.major, a.minor) * scale, vec2(2 * PAGES_BORDER, 4));
    vec2 spread = sqrt(max(sides * sides / 12.0 - blur, 0.0));
    float count = clamp(ceil(0.5 * sides.x - 0.05), spread.y > 0.15 ? 2.0 : 1.0, float(TILES_MAX_PROBES / 2));
    vec2 pitch = a.along * tiles_texel * spread.x * sqrt(12.0 / (4.0 * count * count - 1.0));
    vec2 aside = vec2(-a.along.y, a.along.x) * tiles_texel * spread.y;
    return ProbeLine(centre + pitch * (1.0 - count) + side * (0.5 * pitch + aside), 2.0 * pitch, count, 0.5 * weight);
}

// Clear where no tile is held.
vec4 tiles_colour(PageLayout pages, TexelCoord coord, SurfacePoint p, vec2 size) {
    float lod;
    Anisotropy a = tiles_footprint(p, size, lod);
    lod = clamp(lod, 0.0, float(pages.top));
#ifndef TILES_BLEND
    lod = floor(lod + 0.5);
#endif
    PageEntry page = page_lookup(tiles_table, pages, coord.whole, int(lod));
    vec2 fine = tiles_locate(pages, coord, page.level, page.slot), coarse = fine;
    float own = 1.0, scale = level_scale(page.level);
#ifdef TILES_BLEND
    if (page.parent != uint(PAGES_NO_SLOT)) {
        own = min((float(page.level) + 1.0 - lod) / (1.0 - TILES_BLEND_FROM), 1.0) * page.fade;
        coarse = tiles_locate(pages, coord, page.level + 1, page.parent);
    }
#endif
#ifdef TILES_AREA_PROBES
    vec4 colour = vec4(0.0);
    for (int side = -1; side <= 1; side += 2) {
        ProbeLine finer = tiles_area_probes(fine, a, page.level, own, float(side));
        colour += probe_sum(tiles_atlas, 0.0, finer, tiles_area_probes(coarse, a, page.level + 1, 1.0 - own, float(side)));
    }
#else
    vec4 colour = probe_sum(tiles_atlas, 0.0, tiles_probes(fine, a, scale, own), tiles_probes(coarse, a, 0.5 * scale, 1.0 - own));
#endif
    return page.fade > 0.0 ? tiles_debug_view(colour, pages, coord, a, page.level, own) : vec4(0.0);
}
