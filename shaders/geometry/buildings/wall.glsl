// A wall in the first pass.
#include "geometry/terrain/facets.glsl"
#include "geometry/terrain/walls.glsl"

uniform float facade_pixel;  // a pixel's side at depth 1

in vec3 position;
in vec2 texel;
flat in vec4 face;
flat in float floor_texel;
out vec4 out_facet;

void main() {
    vec2 dx = dFdx(texel), dy = dFdy(texel);
    float depth = (frame_axes * position).z;
    Streak streak = streak_of(dx, dy, facade_pixel * face.w * pixel_growth(depth));
    float plinth = clamp((texel.y - floor_texel) / max(abs(dx.y) + abs(dy.y), 1e-6) + 0.5, 0.0, 1.0);
    float sunlight = clamp(dot(face.xy, frame_sun.xy), 0.0, 1.0);
    Wall wall = Wall(int(face.z + 0.5), mod(texel, WALL_SIDE), streak, sunlight, plinth);
    out_facet = vec4(facet_measure(depth), wall_pack(wall));
    gl_FragDepth = frame_depth(position);
}
