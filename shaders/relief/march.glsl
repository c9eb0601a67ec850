// Rays against the bilinear surface through a height map's texel centres. Nothing is stepped over, however thin:
// a ray skips a cell of the maximum pyramid only if it passes above all of it, and meets each patch exactly.
// After Tevs, Ihrke and Seidel 2008, "Maximum mipmaps for fast, accurate, and scalable dynamic height field
// rendering". viewer/relief/pyramid.py lays the pyramid out.
//
// Points are (u, v, height), with heights from 0 to 1. A run is the change in uv over a whole unit of height.

uniform sampler2D relief_heights;
uniform sampler2D relief_peaks;
uniform ivec2 relief_size;
uniform int relief_top_level;

const int MARCH_MOST_STEPS = 768;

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

// The first t in [0, end) at which point + t (run, climb) meets the surface, else `end`. `climb` is 1 or -1.
// With `finest` above -1 it stops on entering a cell of that level: never later than the surface.
float march(vec3 point, vec2 run, float climb, float end, int level, int finest) {
    vec2 size = vec2(relief_size);
    vec3 start = vec3(fract(point.xy - 0.5 / size) * size, point.z);
    vec3 heading = vec3(run * size, climb);
    heading.xy = mix(heading.xy, vec2(1e-9), lessThan(abs(heading.xy), vec2(1e-9)));
    vec2 inverse = 1.0 / heading.xy;
    bvec2 forward = greaterThan(heading.xy, vec2(0.0));
    vec2 at = min(floor(start.xy), size - 1.0);  // the cell of level 0 that the ray is in
    int columns = 2 << relief_top_level;
    float t = 0.0;
    int steps = 0;
    bool found = false;
    while (!found && t < end && steps < MARCH_MOST_STEPS) {
        // Pass over cells until the ray dips into one of the finest.
        // The test must head the loop: llvmpipe 22 overwrites the results of a do-while in lanes that left early.
        float entry = t, leave = t;
        ivec2 cell = ivec2(0);
        vec3 origin = start;
        bool dips = false;
        while (!dips && t < end && steps < MARCH_MOST_STEPS) {
            steps++;
            cell = ivec2(at) >> level;
            float peak = texelFetch(relief_peaks, ivec2(columns - (columns >> level) + cell.x, cell.y), 0).r;
            vec2 low = vec2(cell << level), high = min(vec2((cell + 1) << level), size);
            vec2 exits = (mix(low, high, forward) - start.xy) * inverse;
            leave = max(min(exits.x, exits.y), t);
            entry = climb < 0.0 ? max(t, start.z - peak) : t;
            bool under = climb < 0.0 ? entry <= leave : start.z + t < peak;
            dips = under && level <= max(finest, 0);
            origin = start;

            // Either go down a level, or on to the next cell, and up a level if that has another parent.
            bool onward = !under || dips;
            t = onward ? leave : entry;
            bvec2 crossed = bvec2(onward && exits.x <= exits.y, onward && exits.x > exits.y);
            at = mix(clamp(floor(start.xy + heading.xy * t), low, high - 1.0), mix(low - 1.0, high, forward), crossed);
            int next = crossed.x ? cell.x + int(forward.x) : cell.y + int(forward.y);
            level = onward ? min(level + (dips ? 0 : 1 - (next & 1)), relief_top_level) : level - 1;
            vec2 lap = size * (step(size, at) - step(at, vec2(-0.5)));
            at -= lap;
            start.xy -= lap;
        }
        float met = finest < 0 ? march_patch(cell, origin, heading, entry, leave) : entry;
        found = dips && met >= 0.0;
        t = found ? met : t;
    }
    march_steps += steps;
    return found || climb < 0.0 ? min(t, end) : end;
}

// The level at which to start a ray from above: cells about a quarter as long as its run.
int march_level(vec2 run) {
    return clamp(int(log2(length(run * vec2(relief_size)) + 1.0)) - 2, 0, relief_top_level);
}

// How far a ray falls, from 0 to 1, after it enters the top of the relief at `entry`.
float march_down(vec2 entry, vec2 run) {
    return march(vec3(entry, 1.0), run, -1.0, 1.0, march_level(run), -1);
}

// Whether a point of the surface sees out of the relief along a rising ray that starts `lift` above it.
bool march_escapes(vec3 point, vec2 run, float lift) {
    float end = 1.0 - point.z - lift;
    return march(vec3(point.xy, point.z + lift), run, 1.0, end, 0, -1) >= end;
}
