// Rays against the bilinear surface through a height map's texel centres. Nothing is stepped over, however thin:
// a ray skips a cell of the maximum pyramid only if it passes above all of it, and meets each patch exactly.
// After Tevs, Ihrke and Seidel 2008, "Maximum mipmaps for fast, accurate, and scalable dynamic height field
// rendering". viewer/textures/relief/pyramid.py lays the pyramid out.
//
// Points are (u, v, height), with heights from 0 to 1. A run is the change in uv over a whole unit of height.
//
//     cell        a texel of the maximum mipmap: the greatest height over 2^level patches each way
//     patch       the bilinear surface between four neighbouring texel centres
//     candidate   a cell of the finest level wanted whose maximum the ray passes under

uniform sampler2D relief_heights;
uniform sampler2D relief_max_mipmap;
uniform ivec2 relief_size;
uniform int relief_top_level;

const int MARCH_MAX_STEPS = 768;

int march_steps = 0;  // in this pixel so far, for the debug view

// Where, between `from` and `to`, the ray start + t heading first lies under a cell's patch; or -1. In texels.
float march_patch(ivec2 cell, vec3 start, vec3 heading, float from, float to) {
    vec4 h = textureGather(relief_heights, vec2(cell + 1) / vec2(relief_size)).wzxy;
    vec3 p = start + heading * from - vec3(cell, 0.0);
    vec2 slope = h.yz - h.x;
    float twist = h.x - h.y - h.z + h.w;
    // The patch's height above the ray is a s^2 + b s + c, with s counted from `from`.
    float a = twist * heading.x * heading.y;
    float b = dot(slope + twist * p.yx, heading.xy) - heading.z;
    float c = h.x + dot(slope, p.xy) + twist * p.x * p.y - p.z;
    float discriminant = b * b - 4.0 * a * c;
    float divisor = b + sqrt(max(discriminant, 0.0));
    float t = from - 2.0 * c / max(divisor, 1e-20);
    return c >= 0.0 ? from : (discriminant >= 0.0 && divisor > 0.0 && t <= to ? t : -1.0);
}

// A ray on its way through the pyramid, in texels.
struct March {
    vec3 start;  // moves back by a repeat whenever the ray leaves one
    vec3 heading;
    vec2 at;     // the cell of level 0 that it is in
    int level;
    float t;
    int steps;
};

// The part of a ray that may be under a cell's surface.
struct Candidate {
    bool found;
    ivec2 cell;
    vec3 start;
    float entry;
};

// The ray point + t (run, climb). `climb` is 1 or -1.
March march_begin(vec3 point, vec2 run, float climb, int level) {
    vec2 size = vec2(relief_size), start = fract(point.xy - 0.5 / size) * size;
    vec2 heading = mix(run * size, vec2(1e-9), lessThan(abs(run * size), vec2(1e-9)));
    return March(vec3(start, point.z), vec3(heading, climb), min(floor(start), size - 1.0), level, 0.0, 0);
}

// Pass over cells until the ray dips into one of level `finest`, and on to the end of that cell.
Candidate march_to_candidate(inout March w, float end, int finest) {
    vec2 size = vec2(relief_size), per_texel = 1.0 / w.heading.xy;
    bvec2 forward = greaterThan(w.heading.xy, vec2(0.0));
    bool falling = w.heading.z < 0.0;
    int columns = 2 << relief_top_level;
    // The test must head the loop: llvmpipe 22 overwrites the results of a do-while in lanes that left it early.
    Candidate candidate = Candidate(false, ivec2(0), w.start, w.t);
    for (; !candidate.found && w.t < end && w.steps < MARCH_MAX_STEPS; w.steps++) {
        ivec2 cell = ivec2(w.at) >> w.level;
        float peak = texelFetch(relief_max_mipmap, ivec2(columns - (columns >> w.level) + cell.x, cell.y), 0).r;
        vec2 low = vec2(cell << w.level), high = min(vec2((cell + 1) << w.level), size);
        vec2 exits = (mix(low, high, forward) - w.start.xy) * per_texel;
        float leave = max(min(exits.x, exits.y), w.t), entry = falling ? max(w.t, w.start.z - peak) : w.t;
        bool under = falling ? entry <= leave : w.start.z + w.t < peak;
        candidate = Candidate(under && w.level <= finest, cell, w.start, entry);

        // Either go down a level, or on to the next cell, and up a level if that has another parent.
        bool onward = !under || candidate.found;
        w.t = onward ? leave : entry;
        bvec2 crossed = bvec2(onward && exits.x <= exits.y, onward && exits.x > exits.y);
        vec2 within = clamp(floor(w.start.xy + w.heading.xy * w.t), low, high - 1.0);
        w.at = mix(within, mix(low - 1.0, high, forward), crossed);
        int border = crossed.x ? cell.x + int(forward.x) : cell.y + int(forward.y);
        w.level = onward ? min(w.level + (under ? 0 : 1 - (border & 1)), relief_top_level) : w.level - 1;
        vec2 lap = size * (step(size, w.at) - step(w.at, vec2(-0.5)));
        w.at -= lap;
        w.start.xy -= lap;
        march_steps++;
    }
    return candidate;
}

// The first t in [0, end) at which the ray meets the surface, else `end`.
float march(vec3 point, vec2 run, float climb, float end, int level) {
    March w = march_begin(point, run, climb, level);
    float met = -1.0;
    while (met < 0.0 && w.t < end && w.steps < MARCH_MAX_STEPS) {
        Candidate candidate = march_to_candidate(w, end, 0);
        met = candidate.found ? march_patch(candidate.cell, candidate.start, w.heading, candidate.entry, w.t) : -1.0;
    }
    return min(met >= 0.0 ? met : (climb < 0.0 ? w.t : end), end);
}

// How far a ray can fall before it enters a cell of level `finest`: never farther than the surface.
float march_empty_distance(vec3 point, vec2 run, int level, int finest) {
    March w = march_begin(point, run, -1.0, max(level, finest));
    Candidate candidate = march_to_candidate(w, point.z, finest);
    return max(min(candidate.found ? candidate.entry : w.t, point.z), 0.0);
}

// The level at which to start a ray from above: cells about a quarter as long as its run.
int march_level(vec2 run) {
    return clamp(int(log2(length(run * vec2(relief_size)) + 1.0)) - 2, 0, relief_top_level);
}

// How far a ray falls, from 0 to 1, after it enters the top of the relief at `entry`.
float march_down(vec2 entry, vec2 run) {
    return march(vec3(entry, 1.0), run, -1.0, 1.0, march_level(run));
}

// Whether a point of the surface sees out of the relief along a rising ray that starts `lift` above it.
bool march_escapes(vec3 point, vec2 run, float lift) {
    float end = 1.0 - point.z - lift;
    return march(vec3(point.xy, point.z + lift), run, 1.0, end, 0) >= end;
}
