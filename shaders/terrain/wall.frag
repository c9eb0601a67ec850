// A wall: its facade from the same cache and by the same rule as the imagery, on a plain plinth.
#include "terrain/tiles.glsl"

uniform usampler2D facade_table;
uniform ivec3 facade_pages;
uniform float facade_pixel;  // a pixel's side at depth 1

in vec3 position;
in vec2 texel;
flat in vec4 face;
flat in float floor_texel;
out vec4 out_colour;

const vec4 PLAIN = vec4(0.5, 0.46, 0.4, 1.0);
const vec4 PLINTH = vec4(0.26, 0.25, 0.23, 1.0);

void main() {
    vec2 dx = dFdx(texel), dy = dFdy(texel);
    Place place = Place(ivec2(floor(texel)) & (FACADE_SIDE - 1), fract(texel));
    Pages pages = Pages(facade_pages.x, facade_pages.y, facade_pages.z);
    float upright = facade_pixel * face.w * pixel_growth((frame_axes * position).z);
    vec4 colour = tiles_colour(facade_table, pages, int(face.z + 0.5), place, dx, dy, upright, PLAIN);
    float below = (texel.y - floor_texel) / max(abs(dx.y) + abs(dy.y), 1e-6);
    colour = mix(colour, PLINTH, clamp(below + 0.5, 0.0, 1.0));
#ifdef LIT
    colour.rgb *= frame_light(vec3(face.xy, 0.0), 1.0);
#endif
    out_colour = frame_through_air(colour, position);
    gl_FragDepth = frame_depth(position);
}
