// A corner of a wall. Its uv fits whole bays and storeys of a facade, or with WALL_TILED repeats at a fixed size.
#include "geometry/buildings/corner.glsl"

uniform float wall_sink;  // how far a wall goes into the ground, as a share of its distance
uniform vec2 wall_tile;   // the width and height of one repeat

in vec4 in_foot;   // 1 at the wall's foot; the lowest ground; the facade's u here; its repeats from roof to floor
in vec4 in_face;   // the outward normal's x and y; which facade; the length of one repeat of that
in float in_along; // the distance round the building to here
in float in_raised; // from the floor to the underside of a building that starts above it
out vec3 position;
out vec2 uv;
flat out vec4 face;
flat out uint facade;

void main() {
    vec3 roof = buildings_roof_corner();
    float foot = buildings_origin.z + in_foot.y * buildings_exaggeration - wall_sink * length(roof) - 0.1 * in_place.w;
    foot = in_raised > 0.0 ? roof.z - in_place.w + in_raised : foot - curvature_drop(roof);
    position = vec3(roof.xy, in_foot.x > 0.5 ? foot : roof.z);
#ifdef WALL_TILED
    uv = vec2(in_along, roof.z - in_place.w - position.z) / wall_tile;
    face = vec4(in_face.xy, 0.0, 0.0);
#else
    uv = vec2(in_foot.z, (roof.z - position.z) / in_place.w * in_foot.w);
    face = vec4(in_face.xyw, in_foot.w);
#endif
    facade = uint(in_face.z + 0.5);
    gl_Position = frame_clip(position);
}
