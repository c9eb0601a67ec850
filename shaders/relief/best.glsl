// The mean of what a pixel sees, from one or two sweeps across the prefiltered relief.
//
// A pixel's rays that share an upright plane form a sheet. Walk along the ground under it: each point lies on one
// ray, and is visible just if that ray is farther across the pixel than every ray met before. The advance is the
// point's exact share of the pixel, so one walk does the work of any number of rays.
//
//        \  \  \  \  \   the sheet, from 0 to 1 across the pixel
//     ====\==\= \  \  \=====
//             |  \  \ #          = and # are counted; the joint's floor makes no advance
//             |_______|
//
// What hides what inside one texel of a coarse level is in the tables: such a texel holds the colour, height and
// normal of its visible part, for this direction. Where a pixel is about a texel or less, a few exact rays do better.
#include "relief/tables.glsl"

// Chosen by error and time in benchmarks/relief.py. Texels are those of level 0 unless said otherwise.
const float BEST_NEAR = 0.9;            // the footprint's mean side, in texels, below which rays take over
const float BEST_ALIKE = 0.04;          // how far two rays may differ, for the root of their light, and be enough
const float BEST_NARROW = 1.25;         // a long footprint of less width, in texels, needs only one sheet,
const float BEST_SLENDER = 10.0;        // and so does any that is this many times as long as it is wide
const float BEST_TEXEL = 0.35;          // a sweep's own texels, as a share of the footprint's width
const float BEST_STRIDES = 16.0;        // over the footprint's length, at most
const float BEST_SHORT_STRIDE = 0.3;    // in a short footprint, as a share of it
const float BEST_LONGEST_STRIDE = 1.5;  // in the sweep's own texels
const float BEST_HASTE = 0.5;           // the stride across a hollow, as a share of the sheet's height above ground
const float BEST_LEAK = 0.35;           // how much of a hidden point's colour is on the blurred wall beyond it
const int BEST_GROUP = 4;               // steps that share one fetch of the light
const int BEST_MOST_STEPS = 128;

// The pixel's square, turned until one side runs along the view.
struct Beam {
    vec2 along;  // of unit length
    vec2 side;   // the other side's image
    float length;
    float width;
    float fall;  // how far all of it falls before it can meet anything
};

Beam best_beam(Sight s) {
    Beam b;
    float run = length(s.run);
    b.along = run > 1e-9 ? s.run / run : vec2(0.0, 1.0);
    vec2 across = vec2(-b.along.y, b.along.x);
    vec2 turn = vec2(dot(s.dx, across), dot(s.dy, across));
    b.width = max(length(turn), 1e-12);
    turn /= b.width;
    b.side = s.dx * turn.x + s.dy * turn.y;
    b.length = clamp(abs(dot(s.dy * turn.x - s.dx * turn.y, b.along)), 1e-12, 1e3);

    // Its lowest ray goes down to the first cell of the pyramid that is about as wide as it and in its way.
    vec2 lowest = -0.5 * b.length * b.along, heading = s.run + lowest * s.spread;
    int finest = int(log2(max(b.width * float(max(relief_size.x, relief_size.y)), 1.0)));
    finest = clamp(finest, 0, relief_top_level);
    b.fall = march(vec3(s.entry + lowest, 1.0), heading, -1.0, 1.0, max(march_level(heading), finest), finest);
    return b;
}

// Two rays of a rotated grid, and the other two if those disagree.
vec4 best_rays(Sight s, Beam b, int count) {
    float texels = sqrt(b.width * b.length) * float(textureSize(relief_colours, 0).x);
    float level = log2(max(0.5 * texels, 1.0));
    vec4 sum = vec4(0.0);
    vec2 offset = vec2(0.125, 0.375);
    for (int i = 0; i < count; i++) {
        vec2 shift = s.dx * offset.x + s.dy * offset.y, run = s.run + shift * s.spread;
        // This ray is higher than the lowest, so it is clear for at least as far along the ground.
        float fall = max(b.fall - (dot(shift, b.along) + 0.5 * b.length) / max(length(run), 1e-9), 0.0);
        vec3 hit = vec3(s.entry + shift + run * min(fall, b.fall), 1.0 - min(fall, b.fall));
        hit += vec3(run, -1.0) * march(hit, run, -1.0, hit.z, 0, -1);
        vec3 colour = textureLod(relief_colours, hit.xy, level).rgb;
        colour = sight_shade(s, hit, colour, textureLod(relief_normals, hit.xy, level).xyz);
        if (i == 1 && distance(colour, sum.rgb) > BEST_ALIKE * sqrt(length(colour + sum.rgb))) count = 4;
        sum += vec4(colour, 1.0 - hit.z);
        offset = i == 1 ? vec2(offset.y, -offset.x) : -offset;
    }
    return sum / max(float(count), 1.0);
}

// One sheet: `hand` is -1 or 1 for those of a pair, else 0. A pair round their level differently, which softens its changes.
vec4 best_sweep(Sight s, Beam b, Sun sun, vec2 view, float hand) {
    float grid = relief_places[0].z, widening = 1.0 + b.fall * s.spread;
    float wanted = max(b.width * BEST_TEXEL, b.length / BEST_STRIDES / BEST_LONGEST_STRIDE) * widening * frame_lod * grid;
    int level = int(clamp(log2(wanted) + 0.5 + 0.25 * hand, 0.0, log2(grid) + 0.5));
    vec4 place = relief_places[level];
    view.x = level < RELIEF_AZIMUTH_LEVEL ? 0.0 : view.x;
    tables_focus(sun, level);

    // The sheets stand as far apart as makes up the variance of a pixel, after what the texels already blur.
    float texel = 1.0 / place.z, blur = level == 0 ? 0.0 : texel * texel / 4.0 - 1.0 / (6.0 * grid * grid);
    float apart = sqrt(max(1.0 / 12.0 - blur / (b.width * b.width * widening * widening), 0.0));
    vec2 shift = b.side * apart * hand - 0.5 * b.length * b.along, heading = s.run + shift * s.spread;
    float run = max(dot(heading, b.along), 0.0);
    vec2 entry = s.entry + shift + (heading - b.along * run) * b.fall;
    float stride = max(min(texel, BEST_SHORT_STRIDE * b.length), b.length / BEST_STRIDES);
    float leak = mix(1.0, BEST_LEAK, clamp(stride * grid - 1.0, 0.0, 1.0));
    float haste = BEST_HASTE * relief_depth * b.length / max(run, 1e-9);

    // `ray` says which of the sheet's rays passes through a point; those up to `done` have landed.
    float walked = run * b.fall - stride * (hand > 0.0 ? 0.5 : 1.0), done = 0.0, last_ray = -1e9;
    vec4 sum = vec4(0.0), last = vec4(0.0, 0.0, 0.0, b.fall);
    vec2 atlas_texel = 1.0 / vec2(textureSize(relief_looks, 0));
    vec3 light = vec3(1.0);
    vec2 dither = vec2(0.5 + 0.25 * hand);
    for (int i = 0; i < BEST_MOST_STEPS && done < 1.0; i += BEST_GROUP) {
        // Successive groups take the four nearest directions in turn, each as often as its weight.
        dither = fract(dither + vec2(0.7548777, 0.5698403));
        vec2 image = tables_wrapped(floor(view + dither));
        float per_length = 1.0 / ((1.0 + last.w * s.spread) * b.length);
        float pace = max(stride, i == 0 ? 0.0 : haste * (done - last_ray));
        vec2 corner = (place.xy + image * place.w) * atlas_texel, span = place.z * atlas_texel;
        vec4 group = vec4(0.0);
        vec2 middle = vec2(walked, 1.0) * 1e-12;  // where the group's light comes from, and how much
        for (int j = 0; j < BEST_GROUP; j++) {
            walked += pace;
            vec4 seen = textureLod(relief_looks, corner + span * fract(entry + b.along * walked), 0.0);
            seen.w = 1.0 - seen.w;
            float ray = (walked - seen.w * run) * per_length;
            // A long stride that lands is taken back.
            bool rash = pace > 1.25 * stride && ray > done;
            walked -= rash ? pace : 0.0;
            pace = rash ? stride : pace;
            seen = rash ? last : seen;
            ray = rash ? last_ray : ray;
            float reached = clamp(ray, done, 1.0);
            // The rays land about `back` of the way to the point before.
            float back = clamp((ray - 0.5 * (done + reached)) / max(ray - last_ray, 1e-6), 0.0, 1.0);
            back *= last_ray < done ? leak : 1.0;
            vec4 part = mix(seen, last, back) * (reached - done);
            group += part;
            middle += vec2(walked - back * pace, 1.0) * (part.r + part.g + part.b);
            done = reached;
            last = seen;
            last_ray = ray;
        }
#ifdef LIT
        vec2 uv = fract(entry + b.along * (middle.x / middle.y));
        light = tables_light(s, sun, tables_fetch(relief_facings, place, image, uv).xyz, uv);
#endif
        sum += group * vec4(light, 1.0);
        march_steps += BEST_GROUP;
    }
    return sum + (1.0 - done) * vec4(last.rgb * light, last.w);
}

vec4 relief_filter(Sight s) {
    Beam b = best_beam(s);
    float texels = (1.0 + b.fall * s.spread) * frame_lod * relief_places[0].z;
    bool near = sqrt(b.width * b.length) * texels < BEST_NEAR;
    int sheets = near ? 0 : (b.length > 3.0 * b.width && b.width * texels < BEST_NARROW || b.length > BEST_SLENDER * b.width ? 1 : 2);
    vec2 view = tables_view(s.run);
    Sun sun = tables_sun(s, view);
    vec4 sum = best_rays(s, b, near ? 2 : 0);
    for (int i = 0; i < sheets; i++) {
        sum += best_sweep(s, b, sun, view, float(2 * i + 1 - sheets)) / float(sheets);
    }
    return sum;
}
