// Any texture on triangles. Tangents come from derivatives, so mirrored UVs need nothing special.
#include "render/surface.frag"

in vec3 position;
in vec3 normal;
in vec2 uv;

void main() {
    Footprint f = Footprint(uv, dFdx(uv), dFdy(uv));
    vec3 px = dFdx(position), py = dFdy(position);
    float area = f.dx.x * f.dy.y - f.dx.y * f.dy.x;
    float scale = abs(area) > 1e-30 ? 1.0 / area : 0.0;
    vec3 du = (px * f.dy.y - py * f.dx.y) * scale;
    vec3 dv = (py * f.dx.x - px * f.dy.x) * scale;

    vec3 facet = cross(px, py);
    facet = dot(facet, frame_sight(position)) > 0.0 ? -facet : facet;
    vec3 n = dot(normal, normal) > 0.0 ? normal : facet;
    n = normalize(dot(n, facet) < 0.0 ? -n : n);
    surface_finish(f, Site(position, n, du, dv), 1.0);
}
