// One pixel's ellipse among the texels, with u to the right and v down. Hidden texels are struck out in red.
// With MARK, a ring to put round that pixel.
#include "common/colour.glsl"
#include "textures/relief/ellipse.glsl"

// The pixel's surface point. Its footprint's centre is the anchor.
uniform vec2 magnifier_dx;
uniform vec2 magnifier_dy;
uniform vec3 magnifier_position;
uniform vec3 magnifier_normal;
uniform vec3 magnifier_du;
uniform vec3 magnifier_dv;

in vec2 screen_uv;
out vec4 out_colour;

const vec3 RIM = vec3(1.0, 0.85, 0.05), HIDDEN = vec3(0.9, 0.02, 0.02), EYE = vec3(0.1, 0.8, 1.0);

// 1 on a line, at a distance from it that is counted in the magnifier's own pixels.
float stroke(float away) {
    return 1.0 - smoothstep(0.5, 1.5, abs(away));
}

vec3 magnified(vec2 place, float pixel) {
    Footprint f = Footprint(vec2(0.0), magnifier_dx, magnifier_dy);
    ViewRay r = view_ray_of(surface_point(magnifier_position, magnifier_normal, f, magnifier_du, magnifier_dv));
    Ellipse e = ellipse_of(r);
    float reach = 1.15 * max(e.extent.x, e.extent.y) + 1.0;
    pixel *= reach;
    vec2 offset = place * reach, texel = floor(e.centre + offset + 0.5), within = e.centre + offset - texel;

    vec3 colour = sqrt(texelFetch(relief_colours, ivec2(mod(texel + 0.5, e.size)), e.level).rgb);
    if (ellipse_radius_squared(e, texel) >= 1.0) {
        colour *= 0.12;
    } else if (!ellipse_visible(e, r, texel)) {
        colour = mix(colour, HIDDEN, 0.6 + 0.4 * stroke(0.7 * (within.x + within.y) / pixel));
    }
    colour *= 1.0 - 0.5 * stroke(2.0 * (0.5 - max(abs(within.x), abs(within.y))) / pixel);

    float radius = sqrt(ellipse_radius_squared(e, e.centre + offset));
    vec2 gradient = (e.abc.xz * offset + 0.5 * e.abc.y * offset.yx) / max(radius, 1e-9);
    colour = mix(colour, RIM, stroke((radius - 1.0) / max(length(gradient), 1e-9) / pixel));
    vec2 back = -r.run * e.size / max(length(r.run * e.size), 1e-9);
    return mix(colour, EYE, stroke(1.5 * length(offset - back * max(dot(offset, back), 0.0)) / pixel));
}

void main() {
    vec2 place = vec2(2.0, -2.0) * (screen_uv - 0.5);
    float pixel = dFdx(place.x);
#ifdef MARK
    if (abs(length(place) - 0.75) > 0.2) discard;
    vec3 colour = RIM;
#else
    vec3 colour = mix(magnified(place, pixel), RIM, stroke((1.0 - max(abs(place.x), abs(place.y))) / pixel));
#endif
#ifdef ENCODE
    colour = linear_to_srgb(colour);
#endif
    out_colour = vec4(colour, 1.0);
    // In front of the scene, and of the magnifier of any farther relief.
    gl_FragDepth = frame_log_depth(frame_depth(magnifier_position)) / 64.0;
}
