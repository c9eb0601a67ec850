// A roof in the first pass. The second then paints it with the imagery, as it does the ground.
#include "geometry/terrain/facets.glsl"

in vec3 position;
out vec4 out_facet;

void main() {
    float measure = facet_measure((frame_axes * position).z);
    out_facet = vec4(measure, dFdx(measure), dFdy(measure), FACET_ROOF);
    gl_FragDepth = frame_depth(position);
}
