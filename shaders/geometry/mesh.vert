// A vertex of a mesh. Each MESH_ define names an attribute that this draw needs.
#include "common/frame.glsl"

uniform vec3 mesh_origin;  // relative to the eye

in vec3 in_position;
out vec3 position;
invariant gl_Position;  // every pass must cover the same pixels

#ifdef MESH_UVS
in vec2 in_uv;
out vec2 uv;
#endif
#ifdef MESH_LIGHT_SLOT
in vec2 in_light_uv;
out vec2 light_uv;
#endif
#ifdef MESH_COLOUR_SLOT
in vec3 in_colour;
out vec3 vertex_colour;
#endif
#ifdef MESH_NORMALS
in vec3 in_normal;
out vec3 normal;
#endif
#ifdef MESH_TANGENTS
in vec4 in_tangent;
out vec4 tangent;
#endif
#ifdef MESH_ALPHAS
in float in_alpha;
out float vertex_alpha;
#endif
#ifdef MESH_CHARTS
in float in_chart;
flat out float chart;
#endif
#ifdef MESH_CHART_BOXES
in vec4 in_chart_box;
flat out vec4 chart_box;
#endif

void main() {
    position = mesh_origin + in_position;
    gl_Position = frame_clip(position);
#ifdef MESH_UVS
    uv = in_uv;
#endif
#ifdef MESH_LIGHT_SLOT
    light_uv = in_light_uv;
#endif
#ifdef MESH_COLOUR_SLOT
    vertex_colour = in_colour;
#endif
#ifdef MESH_NORMALS
    normal = in_normal;
#endif
#ifdef MESH_TANGENTS
    tangent = in_tangent;
#endif
#ifdef MESH_ALPHAS
    vertex_alpha = in_alpha;
#endif
#ifdef MESH_CHARTS
    chart = in_chart;
#endif
#ifdef MESH_CHART_BOXES
    chart_box = in_chart_box;
#endif
}
