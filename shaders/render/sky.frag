// A clear sky, and dimmer ground below the horizon so that a lone drawing stands out.
#include "common/daylight.glsl"

out vec4 out_colour;

const vec3 ZENITH = vec3(0.13, 0.29, 0.62);
const vec3 NADIR = vec3(0.10, 0.12, 0.15);

void main() {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    direction = normalize(direction);
    float rise = dot(direction, frame_up);
    float low = 1.0 - abs(rise);
    vec3 colour = mix(rise > 0.0 ? ZENITH : NADIR, HORIZON, low * low * low * low);
    float glow = 0.0006 / (1.0004 - dot(direction, frame_sun));
    out_colour = vec4(colour + SUNLIGHT * glow * clamp(rise * 30.0, 0.0, 1.0), 1.0);
}
