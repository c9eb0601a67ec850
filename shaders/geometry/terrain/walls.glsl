// A wall in the buffer of facets. In place of a plane it holds all that its facade needs, in three floats:
//
//     y = facade * side + u        z = sunlight (8 bits) * side + v
//     w = -1 - (short side (9 bits), elongation (5), direction (7), plinth (3))
//
// Walls are mostly slivers, so filtering them as they are drawn would cost several times as much.
#include "geometry/terrain/streak.glsl"

struct Wall {
    int facade;
    vec2 texel;  // within one repeat
    Streak streak;
    float sunlight;  // the cosine of the sun's angle
    float plinth;    // the share of the pixel that lies below the floor
};

const float WALL_SIDE = float(FACADE_SIDE);
const float WALL_LEAST_OCTAVE = -6.0, WALL_STEPS_AN_OCTAVE = 32.0, WALL_ELONGATIONS_AN_OCTAVE = 8.0;

vec3 wall_pack(Wall wall) {
    Streak s = wall.streak;
    float size = (log2(s.short_side) - WALL_LEAST_OCTAVE) * WALL_STEPS_AN_OCTAVE;
    float elongation = log2(s.long_side / s.short_side) * WALL_ELONGATIONS_AN_OCTAVE;
    float direction = (s.along.y < 0.0 ? -s.along.x : s.along.x) / max(abs(s.along.x) + abs(s.along.y), 1e-9);
    vec4 fields = vec4(size, elongation, 63.0 + 63.0 * direction, 7.0 * wall.plinth);
    ivec4 whole = ivec4(clamp(fields + 0.5, vec4(0.0), vec4(511.0, 31.0, 126.0, 7.0)));
    vec2 texel = min(wall.texel, WALL_SIDE - 1.0 / 64.0);
    vec2 marks = vec2(wall.facade, floor(255.0 * wall.sunlight + 0.5));
    return vec3(marks * WALL_SIDE + texel, -1 - (whole.x << 15 | whole.y << 10 | whole.z << 3 | whole.w));
}

Wall wall_unpack(vec3 stored) {
    int bits = int(-1.0 - stored.z);
    vec2 marks = floor(stored.xy / WALL_SIDE);
    float short_side = exp2(float(bits >> 15) / WALL_STEPS_AN_OCTAVE + WALL_LEAST_OCTAVE);
    float long_side = short_side * exp2(float(bits >> 10 & 31) / WALL_ELONGATIONS_AN_OCTAVE);
    float direction = float(bits >> 3 & 127) / 63.0 - 1.0;
    Streak streak = Streak(normalize(vec2(direction, 1.0 - abs(direction))), long_side, short_side);
    return Wall(int(marks.x), stored.xy - marks * WALL_SIDE, streak, marks.y / 255.0, float(bits & 7) / 7.0);
}
