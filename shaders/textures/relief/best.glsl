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
#include "textures/relief/tables.glsl"

// The footprint's mean side, in texels, below which rays take over. Their shadows are sharper than a sweep's.
#ifdef LIT
const float BEST_NEAR = 0.9;
#else
const float BEST_NEAR = 0.5;
#endif

// Chosen by error and time in benchmarks/relief.py. Texels are those of level 0 unless said otherwise.
const float BEST_ALIKE = 0.04;    // how far two rays may differ, for the root of their light, and be enough
const float BEST_NARROW = 1.75;   // a long footprint of less width, in texels, needs only one sheet,
const float BEST_SLENDER = 7.0;   // and so does any that is this many times as long as it is wide
const float BEST_TEXEL = 0.35;    // a sweep's own texels, as a share of the footprint's width
const float BEST_STRIDES = 18.0;  // over a long footprint, roughly
const float BEST_SPARSE = 4.0;    // strides of more texels than this take every other texel of a finer level
const float BEST_LEAK = 0.5;      // how much of a hidden point's colour is on the blurred wall beyond it
const int BEST_GROUP = 4;         // steps that share one fetch of the light
const int BEST_PATIENCE = 4;      // groups in which no ray lands, before the pyramid is asked the way
const int BEST_MOST_GROUPS = 64;

// The pixel's square, turned until one side runs along the view.
struct Beam {
    vec2 along;  // of unit length
    vec2 side;   // the other side's image
    float reach;  // the length of that side
    float width;
    int finest;  // the level of the pyramid whose cells are about as wide
    float fall;  // how far all of it falls before it can meet anything
};

Beam best_beam(Sight s) {
    Beam b;
    // With no run any plane is upright, so take the footprint's longer side.
    vec2 way = length(s.run) > 1e-7 ? s.run : (dot(s.dx, s.dx) > dot(s.dy, s.dy) ? s.dx : s.dy);
    b.along = length(way) > 1e-15 ? normalize(way) : vec2(0.0, 1.0);
    vec2 across = vec2(-b.along.y, b.along.x);
    vec2 turn = vec2(dot(s.dx, across), dot(s.dy, across));
    b.width = max(length(turn), 1e-12);
    turn /= b.width;
    b.side = s.dx * turn.x + s.dy * turn.y;
    b.reach = clamp(abs(dot(s.dy * turn.x - s.dx * turn.y, b.along)), 1e-12, 1e3);

    // Its lowest ray goes down to the first cell of the pyramid that is in its way.
    vec2 lowest = -0.5 * b.reach * b.along, heading = s.run + lowest * s.spread;
    b.finest = min(int(log2(max(b.width * float(max(relief_size.x, relief_size.y)), 1.0))), relief_top_level);
    b.fall = march_clear(vec3(s.entry + lowest, 1.0), heading, march_level(heading), b.finest);
    return b;
}

// Two rays of a slightly turned grid, and the other two if those disagree.
vec4 best_rays(Sight s, Beam b, int count) {
    float texels = sqrt(b.width * b.reach) * float(textureSize(relief_colours, 0).x);
    float level = log2(max(0.5 * texels, 1.0));
    vec4 sum = vec4(0.0);
    vec2 offset = vec2(0.2, 0.32);
    for (int i = 0; i < count; i++) {
        vec2 shift = s.dx * offset.x + s.dy * offset.y, run = s.run + shift * s.spread;
        // This ray is higher than the lowest, so it is clear for at least as far along the ground.
        float fall = max(b.fall - (dot(shift, b.along) + 0.5 * b.reach) / max(length(run), 1e-9), 0.0);
        vec3 hit = vec3(s.entry + shift + run * min(fall, b.fall), 1.0 - min(fall, b.fall));
        hit += vec3(run, -1.0) * march(hit, run, -1.0, hit.z, 0);
        vec3 colour = textureLod(relief_colours, hit.xy, level).rgb;
        colour = sight_shade(s, hit, colour, textureLod(relief_normals, hit.xy, level).xyz);
        if (i == 1 && distance(colour, sum.rgb) > BEST_ALIKE * sqrt(length(colour + sum.rgb))) count = 4;
        sum += vec4(colour, 1.0 - hit.z);
        offset = i == 1 ? vec2(offset.y, -offset.x) : -offset;
    }
    return sum / max(float(count), 1.0);
}

// The rays of one upright plane. Distances count along the ground from where the lowest enters.
struct Sheet {
    vec2 entry;
    float run;     // of the lowest
    int level;
    float stride;
    float phase;   // steps are at this plus whole strides: on rows or columns of texels, where crests lie
};

// `hand` is -1 or 1 for the sheets of a pair, else 0. A pair round their level differently, to soften its changes.
Sheet best_sheet(Sight s, Beam b, float hand) {
    Sheet sheet;
    float grid = relief_places[0].z, widening = 1.0 + b.fall * s.spread;
    float width = b.width * widening * grid, least = b.reach * widening * grid / BEST_STRIDES;
    float wanted = max(width * BEST_TEXEL, min(least, max(0.5 * least, BEST_SPARSE))) * frame_lod;
    sheet.level = int(clamp(log2(wanted) + 0.5 + 0.25 * hand, 0.0, log2(grid) + 0.5));
    float texel = exp2(float(sheet.level));

    // A pair stand as far apart as makes up the variance of a pixel, after what the texels already blur.
    float blur = sheet.level == 0 ? 0.0 : texel * texel / 4.0 - 1.0 / 6.0;
    float apart = sqrt(max(1.0 / 12.0 - blur / (width * width), 0.0));
    vec2 shift = b.side * apart * hand - 0.5 * b.reach * b.along, heading = s.run + shift * s.spread;
    sheet.run = max(dot(heading, b.along), 0.0);
    sheet.entry = s.entry + shift + (heading - b.along * sheet.run) * b.fall;

    bool rows = abs(b.along.y) > abs(b.along.x);
    float rate = rows ? b.along.y : b.along.x, unit = texel / abs(rate);
    float units = max(min(0.8 * min(width, least * BEST_STRIDES), unit), least) / unit;
    sheet.stride = unit / grid * (units < 1.0 ? 1.0 / round(1.0 / units) : round(units));
    sheet.phase = (0.5 - fract((rows ? sheet.entry.y : sheet.entry.x) * grid / texel)) * texel / (grid * rate);
    return sheet;
}

// How far along the ground one of a sheet's rays is sure to stay in the air, from a point at which it is.
float best_leap(Sight s, Beam b, Sheet sheet, float ray, float walked) {
    float run = sheet.run + ray * b.reach * s.spread, height = 1.0 - (walked - ray * b.reach) / max(run, 1e-9);
    vec3 point = vec3(sheet.entry + b.along * walked, ray < 1.0 ? height : 0.0);
    return walked + run * march_clear(point, b.along * run, 0, b.finest);
}

vec4 best_sweep(Sight s, Beam b, Sheet sheet, Sun sun, vec2 view, vec2 dither) {
    vec4 place = relief_places[sheet.level];
    tables_focus(sun, sheet.level);
    vec2 atlas_texel = 1.0 / vec2(textureSize(relief_looks, 0)), span = place.z * atlas_texel;
    float leak = sheet.level == 0 ? 1.0 : BEST_LEAK;

    // `ray` says which of the sheet's rays, from 0 to 1, passes through a point; those up to `done` have landed.
    float walked = sheet.run * b.fall, done = 0.0;
    vec4 sum = vec4(0.0), last = vec4(0.0, 0.0, 0.0, b.fall);
    vec3 light = vec3(1.0);
    int groups = 0;
    while (done < 1.0 && groups < BEST_MOST_GROUPS) {
        walked = sheet.phase + sheet.stride * (floor((walked - sheet.phase) / sheet.stride - 0.5));
        float last_ray = -1e9;
        for (int idle = 0; idle < BEST_PATIENCE && done < 1.0 && groups < BEST_MOST_GROUPS; groups++) {
            // Groups take the two nearest azimuths in turn, and steps the two nearest rings, by their weights.
            dither = fract(dither + vec2(0.7548777, 0.5698403));
            vec2 direction = tables_wrapped(floor(view + dither));
            float per_length = 1.0 / ((1.0 + last.w * s.spread) * b.reach), begun = done;
            vec4 group = vec4(0.0);
            vec2 middle = vec2(walked, 1.0) * 1e-12;  // where the group's light comes from, and how much
            for (int i = 0; i < BEST_GROUP; i++) {
                walked += sheet.stride;
                float ring = floor(view.y + (float(i) + dither.y) / float(BEST_GROUP));
                vec2 corner = (place.xy + tables_image(sheet.level, vec2(direction.x, ring)) * place.w) * atlas_texel;
                vec4 seen = textureLod(relief_looks, corner + span * fract(sheet.entry + b.along * walked), 0.0);
                seen.w = 1.0 - seen.w;
                float ray = (walked - seen.w * sheet.run) * per_length, reached = clamp(ray, done, 1.0);
                // The rays land about `back` of the way to the point before.
                float back = clamp((ray - 0.5 * (done + reached)) / max(ray - last_ray, 1e-6), 0.0, 1.0);
                back *= last_ray < done ? leak : 1.0;
                vec4 part = mix(seen, last, back) * (reached - done);
                group += part;
                middle += vec2(walked - back * sheet.stride, 1.0) * (part.r + part.g + part.b);
                done = reached;
                last = seen;
                last_ray = ray;
            }
#ifdef LIT
            vec2 uv = fract(sheet.entry + b.along * (middle.x / middle.y));
            vec3 facing = tables_fetch(relief_facings, place, tables_image(sheet.level, direction), uv).xyz;
            light = tables_light(s, sun, facing, uv);
#endif
            sum += group * vec4(light, 1.0);
            idle = done > begun ? 0 : idle + 1;
        }
        walked = best_leap(s, b, sheet, done, walked);
    }
    march_steps += groups * BEST_GROUP;
    return sum + (1.0 - done) * vec4(last.rgb * light, last.w);
}

vec4 relief_filter(Sight s) {
    Beam b = best_beam(s);
    float texels = (1.0 + b.fall * s.spread) * frame_lod * relief_places[0].z;
    bool near = sqrt(b.width * b.reach) * texels < BEST_NEAR;
    bool slender = b.reach > b.width * (b.width * texels < BEST_NARROW ? 3.0 : BEST_SLENDER);
    int sheets = near ? 0 : (slender ? 1 : 2);
    vec2 view = tables_view(s.run);
    Sun sun = tables_sun(s, view);
    vec4 sum = best_rays(s, b, near ? 2 : 0);
    for (int i = 0; i < sheets; i++) {
        float hand = float(2 * i + 1 - sheets);
        sum += best_sweep(s, b, best_sheet(s, b, hand), sun, view, vec2(0.5 + 0.25 * hand)) / float(sheets);
    }
    return sum;
}
