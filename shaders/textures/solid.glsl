// One colour all over.
#include "common/surface.glsl"

uniform vec4 solid_colour;

Material solid_material(SurfacePoint p) {
    return diffuse_material(solid_colour, p);
}
