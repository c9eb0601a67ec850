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
uniform float relief_span;  // the side of a cell of the top level

const int MARCH_MAX_STEPS = 768;

int march_steps = 0;  // in this pixel so far, for the debug view

// Where, between `from` and `to`, the ray start + t heading first lies under a cell's patch; or -1. In texels.
float march_patch(vec2 cell, vec3 start, vec3 heading, float from, float to) {
    vec4 h = textureGather(relief_heights, (cell + 1.0) / vec2(relief_size)).wzxy;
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
    vec2 at;     // a point in the patch that it is over
    float side;  // of the cells of its level
    float t;
    int steps;
};

// The ray point + t (run, climb). `climb` is 1 or -1.
March march_begin(vec3 point, vec2 run, float climb, float side) {
    vec2 size = vec2(relief_size), start = fract(point.xy - 0.5 / size) * size;
    vec2 heading = mix(run * size, vec2(1e-9), lessThan(abs(run * size), vec2(1e-9)));
    return March(vec3(start, point.z), vec3(heading, climb), min(floor(start), size - 1.0) + 0.5, side, 0.0, 0);
}

// 1 along each axis on which the ray goes forward, else 0.
vec2 march_forward(March w) {
    return step(0.0, w.heading.xy);
}

// Put the ray over a patch, which may lie in the next repeat.
void march_move(inout March w, vec2 at) {
    vec2 size = vec2(relief_size), lap = size * floor(at * (1.0 / size));
    w.start.xy -= lap;
    w.at = at - lap;
}

// Pass over cells until the ray dips into one whose side is `finest`. It then stops there, with a smaller `side`.
//
// Loops are tested at the bottom, or llvmpipe runs the body once more for pixels that have all left it. llvmpipe 22
// then keeps only what a loop carries round, and only if the body does not use the old value after making the new.
void march_to_candidate(inout March w, float end, float finest) {
    vec2 size = vec2(relief_size), per_texel = 1.0 / w.heading.xy, forward = march_forward(w);
    vec2 texel = 1.0 / vec2(2.0 * relief_span, size.y);
    bool falling = w.heading.z < 0.0;
    do {
        float per_side = 1.0 / w.side;
        vec2 cell = floor(w.at * per_side), border = cell + forward;
        float peak = textureLod(relief_max_mipmap, (cell + 0.5) * texel + vec2(1.0 - per_side, 0.0), 0.0).r;
        vec2 low = cell * w.side, high = min(low + w.side, size), far = mix(low, high, bvec2(forward));
        vec2 exits = (far - w.start.xy) * per_texel;
        bool across = exits.x <= exits.y;
        float leave = max(across ? exits.x : exits.y, w.t), entry = falling ? max(w.t, w.start.z - peak) : w.t;
        bool under = falling ? entry <= leave : w.start.z + w.t < peak;

        // Either go down a level, or on to the next cell, and up a level if that has another parent.
        bool climbs = fract(0.5 * (across ? border.x : border.y)) == 0.0 && w.side < relief_span;
        w.side *= under ? 0.5 : climbs ? 2.0 : 1.0;
        w.t = under ? entry : leave;
        vec2 within = clamp(w.start.xy + w.heading.xy * w.t, low + 0.5, high - 0.5);
        march_move(w, mix(within, far + (forward - 0.5), bvec2(!under && across, !under && !across)));
        w.steps++;
        march_steps++;
    } while (w.side >= finest && w.t < end && w.steps < MARCH_MAX_STEPS);
}

// The first t in [0, end) at which the ray meets the surface, else `end`. It starts among cells of this side.
float march(vec3 point, vec2 run, float climb, float end, float side) {
    March w = march_begin(point, run, climb, side);
    vec2 per_texel = 1.0 / w.heading.xy, forward = march_forward(w);
    bool missed;
    do {
        march_to_candidate(w, end, 1.0);
        vec2 cell = floor(w.at), exits = (cell + forward - w.start.xy) * per_texel;
        bool across = exits.x <= exits.y;
        float leave = max(across ? exits.x : exits.y, w.t), met = march_patch(cell, w.start, w.heading, w.t, leave);
        missed = w.side < 1.0 && met < 0.0;
        w.t = missed ? leave : w.side < 1.0 ? met : w.t;
        w.side = 1.0;
        march_move(w, cell + 0.5 + (2.0 * forward - 1.0) * vec2(across, !across));
    } while (missed && w.t < end && w.steps < MARCH_MAX_STEPS);
    return climb > 0.0 && w.steps >= MARCH_MAX_STEPS ? end : min(w.t, end);
}

// How far a ray can fall before it enters a cell whose side is `finest`: never farther than the surface.
float march_empty_distance(vec3 point, vec2 run, float side, float finest) {
    March w = march_begin(point, run, -1.0, max(side, finest));
    march_to_candidate(w, point.z, finest);
    return max(min(w.t, point.z), 0.0);
}

// The side of the largest cells that are no longer than this.
float march_side(float texels) {
    const int EXPONENT = 0x7F800000;
    return intBitsToFloat(floatBitsToInt(clamp(texels, 1.0, relief_span)) & EXPONENT);
}

// A ray from above starts among cells about a quarter as long as its run.
float march_first_side(vec2 run) {
    return march_side(0.25 * (length(run * vec2(relief_size)) + 1.0));
}

// How far a ray falls, from 0 to 1, after it enters the top of the relief at `entry`.
float march_down(vec2 entry, vec2 run) {
    return march(vec3(entry, 1.0), run, -1.0, 1.0, march_first_side(run));
}

// Whether a point of the surface sees out of the relief along a rising ray that starts `lift` above it.
bool march_escapes(vec3 point, vec2 run, float lift) {
    float end = 1.0 - point.z - lift;
    return march(vec3(point.xy, point.z + lift), run, 1.0, end, 1.0) >= end;
}
