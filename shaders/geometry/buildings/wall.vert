#include "geometry/buildings/corner.glsl"

uniform float town_sink;  // how far a wall goes into the ground, as a share of its distance

in vec4 in_foot;  // 1 at the wall's foot; the lowest ground; texels across to here; texels from roof to floor
in vec4 in_face;  // the outward normal's x and y; which facade; its texels to a world unit
out vec3 position;
out vec2 texel;
flat out vec4 face;
flat out float floor_texel;

void main() {
    vec3 roof = town_roof();
    float foot = town_origin.z + in_foot.y * town_exaggeration - town_sink * length(roof) - 0.1 * in_place.w;
    position = vec3(roof.xy, in_foot.x > 0.5 ? foot : roof.z);
    texel = vec2(in_foot.z, (roof.z - position.z) / in_place.w * in_foot.w);
    face = in_face;
    floor_texel = in_foot.w;
    gl_Position = frame_clip(position);
}
