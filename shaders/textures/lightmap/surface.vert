#include "common/frame.glsl"

uniform vec3 surface_origin;  // relative to the eye
uniform float surface_near;

in vec3 in_position;
out vec3 position;
invariant gl_Position;  // a second pass must meet the first one's depths exactly

#ifdef TEXTURED
in vec2 in_uv;
out vec2 uv;
#endif
#ifdef PAGE_APART
in vec2 in_atlas_uv;
out vec2 atlas_uv;
#endif
#ifdef COLOURS
in vec3 in_colour;
out vec3 vertex_colour;
#endif
#ifdef NORMALS
in vec3 in_normal;
out vec3 normal;
#endif
#ifdef DEBUG_CHARTS
in float in_chart;
flat out float chart;
#endif

void main() {
    position = surface_origin + in_position;
    gl_Position = frame_clip(position);
#ifdef HARDWARE_DEPTH
    gl_Position.z = gl_Position.w - 2.0 * surface_near;
#endif
#ifdef TEXTURED
    uv = in_uv;
#endif
#ifdef PAGE_APART
    atlas_uv = in_atlas_uv;
#endif
#ifdef COLOURS
    vertex_colour = in_colour;
#endif
#ifdef NORMALS
    normal = in_normal;
#endif
#ifdef DEBUG_CHARTS
    chart = in_chart;
#endif
}
