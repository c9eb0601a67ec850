// A clear sky, and dimmer ground below the horizon so that a lone drawing stands out.
#include "common/daylight.glsl"

out vec4 out_colour;

void main() {
    vec3 origin, direction;
    frame_ray(gl_FragCoord.xy, origin, direction);
    direction = normalize(direction);
    float rise = dot(direction, frame_up);
    float glow = 0.0006 / (1.0004 - dot(direction, frame_sun));
    out_colour = vec4(daylight_sky(rise, 0.0) + SUNLIGHT * glow * clamp(rise * 30.0, 0.0, 1.0), 1.0);
}
