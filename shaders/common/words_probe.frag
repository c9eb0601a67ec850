// Chained fetches that neighbouring pixels mostly share, as in a tree: the race between the two stores.
#include "common/words.glsl"

out vec4 out_colour;

void main() {
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    uint address = 0u;
    for (int i = 0; i < 32; i++) {
        uvec4 links = words_at(address);
        uvec2 side = (pixel >> (9 - i / 4)) & 1u;
        address = side.y == 0u ? (side.x == 0u ? links.x : links.y) : (side.x == 0u ? links.z : links.w);
    }
    out_colour = vec4(float(address) / 65536.0);
}
