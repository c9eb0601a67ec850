// A material's maps, and the probes that read them. viewer/textures/pbr/maps.py is the other side.
//
// Shading is not linear in a normal or a roughness, so their means over a footprint give the wrong light. Instead the
// pixel is cut into cells that are about square on the first map, and each cell is read and shaded by itself.
//
//       .-----------------------.
//      /  .  /  .  /  .  /  .  /      a probe in each cell, on the level whose texels are under half its size
//     /-----/-----/-----/-----/
//    /  .  /  .  /  .  /  .  /
//   '-----------------------'
#include "common/surface.glsl"
#include "textures/filtering.glsl"
#include PBR_STREAMING

const float PBR_MOST_PROBES = 32.0;
const float PBR_MOST_ROWS = 3.0;
const float PBR_TEXEL = 0.4;       // as a share of a cell. A bilinear probe reaches over two, so it leaves little gap.
const float PBR_LEAST_CELL = 0.6;  // in texels

// Offsets are from the pixel's centre, in pixels.
struct ProbeGrid {
    vec2 along;  // from one cell to the next
    vec2 across;
    int columns;
    int rows;
    float turn;  // from 0 to 1: probes take turns at the finer and the coarser level, so that no band shows
};

// What the maps hold at one probe. One more, all ones, stands for those that the material lacks.
struct MapTexels {
    vec4 of[PBR_MAPS + 1];
};

#if PBR_MAPS > 0

#ifdef PBR_STREAMED
uniform StreamedImage pbr_images[PBR_MAPS];
#else
uniform sampler2D pbr_maps[PBR_MAPS];
#endif
uniform vec4 pbr_across[PBR_MAPS];  // the map's u from the surface's (u, v, 1), and 1 if it is on the second set
uniform vec4 pbr_down[PBR_MAPS];    // its v

Footprint pbr_footprint(int map, SurfacePoint p) {
    Footprint f = p.uv;
    if (pbr_across[map].w > 0.0) f = p.light_uv;
    mat2 linear = mat2(pbr_across[map].xy, pbr_down[map].xy);
    return Footprint(f.centre * linear + vec2(pbr_across[map].z, pbr_down[map].z), f.dx * linear, f.dy * linear);
}

// A pixel's sides in a map's texels.
mat2 pbr_sides(int map, SurfacePoint p) {
    Footprint f = pbr_footprint(map, p);
#ifdef PBR_STREAMED
    vec2 size = pbr_images[map].scale;
#else
    vec2 size = vec2(textureSize(pbr_maps[map], 0));
#endif
    return mat2(f.dx * size, f.dy * size);
}

// The width of a cell, in a map's texels.
float pbr_cell(int map, SurfacePoint p, ProbeGrid grid) {
    mat2 sides = pbr_sides(map, p);
    return max(length(sides * grid.along), length(sides * grid.across)) * frame_lod;
}

float pbr_level(int map, SurfacePoint p, ProbeGrid grid) {
    return floor(log2(max(pbr_cell(map, p, grid) * PBR_TEXEL, 1.0)) + grid.turn);
}

#ifdef PBR_STREAMED

vec4 pbr_streamed_texel(sampler2D atlas, usampler2D table, int map, SurfacePoint p, ProbeGrid grid, vec2 offset) {
    Footprint f = pbr_footprint(map, p);
#ifdef PBR_PROBES
    return streamed_probe(atlas, table, pbr_images[map], f.centre + f.dx * offset.x + f.dy * offset.y, pbr_level(map, p, grid));
#else
    return streamed_sample(atlas, table, pbr_images[map], f);
#endif
}

// The emission is in the cache of colours. A cache that no map is in must go unnamed, since it may not be bound.
vec4 pbr_texel(int map, SurfacePoint p, ProbeGrid grid, vec2 offset) {
    vec4 texel = vec4(1.0);
#if PBR_EMISSION < PBR_MAPS
    if (map == PBR_EMISSION) texel = pbr_streamed_texel(streamed_colour_atlas, streamed_colour_table, map, p, grid, offset);
#endif
#if PBR_MAPS > 1 || PBR_EMISSION > 0
    if (map != PBR_EMISSION) texel = pbr_streamed_texel(streamed_data_atlas, streamed_data_table, map, p, grid, offset);
#endif
    return texel;
}

#else

vec4 pbr_texel(int map, SurfacePoint p, ProbeGrid grid, vec2 offset) {
    Footprint f = pbr_footprint(map, p);
#ifdef PBR_PROBES
    return textureLod(pbr_maps[map], f.centre + f.dx * offset.x + f.dy * offset.y, pbr_level(map, p, grid));
#else
    return mipmap_colour(pbr_maps[map], f.centre, f.dx, f.dy);
#endif
}

#endif
#endif

ProbeGrid pbr_grid(SurfacePoint p) {
#ifdef PBR_PROBES
    mat2 sides = pbr_sides(0, p);
    Anisotropy a = anisotropy_of(sides[0], sides[1]);
    bool wide = dot(sides[0], sides[0]) > dot(sides[1], sides[1]);
    mat2 axes = wide ? mat2(1.0) : mat2(0.0, 1.0, 1.0, 0.0);
    // The shorter side's part along the longer one lengthens the footprint.
    float shear = dot(sides * axes[1], a.along) / a.major, stretch = sqrt(1.0 + shear * shear);
    a.major *= stretch;
    float cell = max(sqrt(a.major * a.minor / PBR_MOST_PROBES), PBR_LEAST_CELL) * frame_lod;
    float rows = clamp(round(a.minor / cell), 1.0, PBR_MOST_ROWS);
    cell = max(a.minor / rows, PBR_LEAST_CELL * frame_lod);
    float columns = clamp(round(a.major / cell), 1.0, floor(PBR_MOST_PROBES / rows));
    return ProbeGrid(axes[0] * stretch / columns, (axes[1] - axes[0] * shear) / rows, int(columns), int(rows), 0.5);
#else
    return ProbeGrid(vec2(0.0), vec2(0.0), 1, 1, 0.5);
#endif
}

MapTexels pbr_probe(SurfacePoint p, ProbeGrid grid, vec2 offset) {
    MapTexels texels;
    texels.of[PBR_MAPS] = vec4(1.0);
#if PBR_MAPS > 0
    for (int map = 0; map < PBR_MAPS; map++) texels.of[map] = pbr_texel(map, p, grid, offset);
#endif
    return texels;
}
