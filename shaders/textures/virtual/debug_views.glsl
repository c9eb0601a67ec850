// The debug views of any streamed texture: SHOW_LEVELS colours each level, and SHOW_BORDERS outlines the tiles.
#include "common/page_table.glsl"
#include "textures/filtering.glsl"

// Red at level 0, then round the hues.
vec3 tiles_level_colour(int level) {
    vec3 hue = clamp(abs(mod(float(level) * 0.85 + vec3(0.0, 4.0, 2.0), 6.0) - 3.0) - 1.0, 0.0, 1.0);
    return 0.04 + hue * hue;
}

// `own` is the finer level's share of the blend.
vec4 tiles_debug_view(vec4 colour, PageLayout pages, TexelCoord coord, Anisotropy a, int level, float own) {
#ifdef SHOW_LEVELS
    float grey = 0.25 * colour.a + 0.75 * sqrt(colour.a * dot(colour.rgb, vec3(1.0 / 3.0)));
    colour.rgb = mix(tiles_level_colour(level + 1), tiles_level_colour(level), own) * grey;
#endif
#ifdef SHOW_BORDERS
    level += own < 0.5 ? 1 : 0;
    vec2 within = page_texel(pages, coord, level, 0u, 0.0), along = abs(a.along);
    vec2 pixel = (along * a.major + along.yx * a.minor) * level_scale(level);
    vec2 pixels = min(within, float(1 << pages.tile_bits) - within) / max(pixel, 1e-20);
    colour = mix(colour, vec4(1.0, 0.85, 0.0, 1.0), clamp(1.2 - min(pixels.x, pixels.y), 0.0, 1.0));
#endif
    return colour;
}
