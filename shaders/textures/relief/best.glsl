// The mean of what a pixel sees, from one or two sweeps across the prefiltered relief.
//
// A pixel's rays that share an upright plane form a ray fan. March along the ground under it: each point lies on one
// ray, and is visible just if that ray is farther across the pixel than every ray met before. The advance is the
// point's exact share of the pixel, so one walk does the work of any number of rays.
//
//        \  \  \  \  \   the fan, from 0 to 1 across the pixel
//     ====\==\= \  \  \=====
//             |  \  \ #          = and # are counted; the joint's floor makes no advance
//             |_______|
//
// What hides what inside one texel of a coarse level is in the tables: such a texel holds the colour, height and
// normal of its visible part, for this direction. Where a pixel is about a texel or less, a few exact rays do better.
//
//     beam     all the rays of a pixel
//     sweep    the walk along the ground under one fan
//     stride   the length of one step of a sweep
//     group    consecutive steps that share one fetch of the normal and the shadow
//
// view_ray.glsl defines *run* and *fall*, and tables.glsl *azimuth* and *ring*.
#include "textures/relief/tables.glsl"

// In a flight that textures only some of its pixels: one ray, or one fan of coarser texels and longer strides.
uniform bool relief_hurried;

// The footprint's mean side, in texels, below which rays take over. Their shadows are sharper than a sweep's.
#ifdef LIT
const float BEST_RAYS_BELOW = 0.9;
#else
const float BEST_RAYS_BELOW = 0.5;
#endif

// Chosen by error and time in benchmarks/quality/relief.py and rows/relief.py. Texels are those of level 0 unless said otherwise.
const float BEST_RAY_TOLERANCE = 0.04;  // two rays suffice if they differ by less, over the root of their light
const float BEST_STEP_TOLERANCE = 0.2;  // and four, likewise
const float BEST_ONE_FAN_WIDTH = 1.75;  // a long footprint of less width, in texels, needs only one fan,
const float BEST_ONE_FAN_ASPECT = 7.0;  // and so does any that is this many times as long as it is wide
const float BEST_TEXEL = 0.35;          // a sweep's own texels, as a share of the footprint's width
const float BEST_FINE_TEXEL = 0.22;     // likewise with RELIEF_FINE,
const float BEST_FINE_WIDTH = 0.25;     // up to this width in repeats; a wider footprint gains nothing by it
const float BEST_STRIDES = 18.0;        // over a long footprint, roughly
const float BEST_HURRIED_TEXEL = 0.45;
const float BEST_HURRIED_STRIDES = 8.0;
const float BEST_SPARSE_STRIDE = 4.0;   // a stride of more texels takes every other texel of a finer level
const float BEST_LEAK = 0.5;            // how much of a hidden point's colour is on the blurred wall beyond it
const int BEST_GROUP = 4;               // steps that share one fetch of the light
const int BEST_MAX_IDLE_GROUPS = 4;     // groups in which no ray lands, before empty space is skipped
const int BEST_MAX_GROUPS = 64;

// The pixel's square, turned until one side runs along the view.
struct Beam {
    vec2 along;  // of unit length
    vec2 side;   // the other side's image
    float reach;  // the length of that side
    float width;
    float finest;  // the side of the pyramid's cells that are about as wide
    float fall;  // how far all of it falls before it can meet anything
};

Beam best_beam(ViewRay r) {
    Beam b;
    // With no run any plane is upright, so take the footprint's longer side.
    vec2 way = length(r.run) > 1e-7 ? r.run : (dot(r.dx, r.dx) > dot(r.dy, r.dy) ? r.dx : r.dy);
    b.along = length(way) > 1e-15 ? normalize(way) : vec2(0.0, 1.0);
    vec2 across = vec2(-b.along.y, b.along.x);
    vec2 turn = vec2(dot(r.dx, across), dot(r.dy, across));
    b.width = max(length(turn), 1e-12);
    turn /= b.width;
    b.side = r.dx * turn.x + r.dy * turn.y;
    b.reach = clamp(abs(dot(r.dy * turn.x - r.dx * turn.y, b.along)), 1e-12, 1e3);

    // Its lowest ray goes down to the first cell of the pyramid that is in its way.
    vec2 lowest = -0.5 * b.reach * b.along, heading = r.run + lowest * r.spread;
    b.finest = march_side(b.width * float(max(relief_size.x, relief_size.y)));
    b.fall = march_empty_distance(vec3(r.entry + lowest, 1.0), heading, march_first_side(heading), b.finest);
    return b;
}

// The ray through a place in the pixel.
ReliefSample best_ray(ViewRay r, Beam b, vec2 offset, float level) {
    vec2 shift = r.dx * offset.x + r.dy * offset.y, run = r.run + shift * r.spread;
    // This ray is higher than the lowest, so it is clear for at least as far along the ground.
    float fall = max(b.fall - (dot(shift, b.along) + 0.5 * b.reach) / max(length(run), 1e-9), 0.0);
    vec3 hit = vec3(r.entry + shift + run * min(fall, b.fall), 1.0 - min(fall, b.fall));
    hit += vec3(run, -1.0) * march(hit, run, -1.0, hit.z, 1.0);
    return view_ray_sample(r, hit, textureLod(relief_colours, hit.xy, level), textureLod(relief_normals, hit.xy, level));
}

// How far a ray's light is from the mean of others, over the root of both.
float best_disagreement(ReliefSample one, ReliefSample mean) {
    vec3 own = view_ray_brightness(one), other = view_ray_brightness(mean);
    return distance(own, other) / max(sqrt(length(own + other)), 1e-9);
}

#ifdef RELIEF_FINE

// Four rays of a turned grid. If a step or a shadow's edge runs between them, two more such grids, which leave one ray
// in each twelfth of the pixel's width and height. A sample that antialiasing adds is only a part of a pixel: one ray.
ReliefSample best_rays(ViewRay r, Beam b, float level) {
    bool whole = frame_footprint >= 1.0 && !relief_hurried;
    int count = whole ? 4 : 1, i = 0;
    ReliefSample sum = ReliefSample(0.0);
    vec2 offset = whole ? vec2(1.5, 4.5) / 12.0 : vec2(0.0);
    do {
        ReliefSample seen = best_ray(r, b, offset, level);
        if (i > 0 && i < 4 && best_disagreement(seen, sum / float(i)) > BEST_STEP_TOLERANCE) count = 12;
        sum += seen;
        offset = i == 3 ? vec2(0.5, -2.5) / 12.0 : i == 7 ? vec2(5.5, 3.5) / 12.0 : vec2(offset.y, -offset.x);
    } while (++i < count);
    return sum / float(count);
}

#else

// Two rays of a slightly turned grid, and the other two if those disagree.
ReliefSample best_rays(ViewRay r, Beam b, float level) {
    int count = 2, i = 0;
    ReliefSample sum = ReliefSample(0.0);
    vec2 offset = vec2(0.2, 0.32);
    do {
        ReliefSample seen = best_ray(r, b, offset, level);
        if (i == 1 && best_disagreement(seen, sum) > BEST_RAY_TOLERANCE) count = 4;
        sum += seen;
        offset = i == 1 ? vec2(offset.y, -offset.x) : -offset;
    } while (++i < count);
    return sum / float(count);
}

#endif

// The rays of one upright plane. Distances count along the ground from where the lowest enters.
struct RayFan {
    vec2 entry;
    float run;     // of the lowest
    int level;
    float stride;
    float phase;   // steps are at this plus whole strides: on rows or columns of texels, where crests lie
};

// `pair_sign` is -1 or 1 for the fans of a pair, else 0. The two round their level differently, to soften its changes.
RayFan best_fan(ViewRay r, Beam b, float pair_sign) {
    RayFan fan;
    float grid = relief_table_rects[0].z, widening = 1.0 + b.fall * r.spread;
    float width = b.width * widening * grid, reach = b.reach * widening * grid;
    float least = reach / (relief_hurried ? BEST_HURRIED_STRIDES : BEST_STRIDES);
#ifdef RELIEF_FINE
    float share = width < BEST_FINE_WIDTH * grid ? BEST_FINE_TEXEL : BEST_TEXEL;
#else
    float share = BEST_TEXEL;
#endif
    share = relief_hurried ? BEST_HURRIED_TEXEL : share;
    float wanted = max(width * share, min(least, max(0.5 * least, BEST_SPARSE_STRIDE))) * frame_lod;
    fan.level = int(clamp(log2(wanted) + 0.5 + 0.25 * pair_sign, 0.0, log2(grid) + 0.5));
    float texel = exp2(float(fan.level));

    // A pair stand as far apart as makes up the variance of a pixel, after what the texels already blur.
    float blur = fan.level == 0 ? 0.0 : texel * texel / 4.0 - 1.0 / 6.0;
    float apart = sqrt(max(1.0 / 12.0 - blur / (width * width), 0.0));
    vec2 shift = b.side * apart * pair_sign - 0.5 * b.reach * b.along, heading = r.run + shift * r.spread;
    fan.run = max(dot(heading, b.along), 0.0);
    fan.entry = r.entry + shift + (heading - b.along * fan.run) * b.fall;

    bool rows = abs(b.along.y) > abs(b.along.x);
    float rate = rows ? b.along.y : b.along.x, unit = texel / abs(rate);
    float units = max(min(0.8 * min(width, reach), unit), least) / unit;
    fan.stride = unit / grid * (units < 1.0 ? 1.0 / round(1.0 / units) : round(units));
    fan.phase = (0.5 - fract((rows ? fan.entry.y : fan.entry.x) * grid / texel)) * texel / (grid * rate);
    return fan;
}

// How far along the ground one of a fan's rays is sure to stay in the air, from a point at which it is.
float best_skip_empty(ViewRay r, Beam b, RayFan fan, float ray, float walked) {
    float run = fan.run + ray * b.reach * r.spread, height = 1.0 - (walked - ray * b.reach) / max(run, 1e-9);
    vec3 point = vec3(fan.entry + b.along * walked, ray < 1.0 ? height : 0.0);
    return walked + run * march_empty_distance(point, b.along * run, 1.0, b.finest);
}

// Add what a fan sees to `sum`.
void best_sweep(ViewRay r, Beam b, RayFan fan, Sun sun, vec2 view, vec2 dither, inout ReliefSample sum) {
    TableLevel images = tables_level(relief_visible_colours, relief_table_rects[fan.level]);
    tables_select_level(sun, fan.level);
    float ring = tables_ring(fan.level, view.y), leak = fan.level == 0 ? 1.0 : BEST_LEAK;
    float extent = max(0.75 * float(BEST_GROUP) * fan.stride, 1.0 / relief_table_rects[fan.level].z);

    // `ray` says which of the fan's rays, from 0 to 1, passes through a point; those up to `done` have landed.
    float walked = fan.run * b.fall, done = 0.0;
    vec4 last = vec4(0.0, 0.0, 0.0, b.fall);
    int groups = 0;
    do {
        walked = fan.phase + fan.stride * (floor((walked - fan.phase) / fan.stride - 0.5));
        float last_ray = -1e9;
        int idle = 0;
        do {
            // Groups take the two nearest azimuths in turn, and steps the two nearest rings, by their weights.
            vec2 turn = fract(dither + float(++groups) * vec2(0.7548777, 0.5698403));
            float azimuth = floor(view.x + turn.x), steeper = 1.0 - fract(ring);  // the lower ring's weight
            vec2 corners[2] = vec2[2](
                tables_corner(images, tables_image(fan.level, azimuth, floor(ring))),
                tables_corner(images, tables_image(fan.level, azimuth, floor(ring) + 1.0)));
            float per_length = 1.0 / ((1.0 + last.w * r.spread) * b.reach), landed = 0.0;
            vec4 group = vec4(0.0);
            vec2 middle = vec2(walked, 1.0) * 1e-12;  // where the group's light comes from, and how much
            for (int i = 0; i < BEST_GROUP; i++) {
                walked += fan.stride;
                vec2 corner = (float(i) + turn.y) / float(BEST_GROUP) <= steeper ? corners[0] : corners[1];
                vec4 seen = textureLod(relief_visible_colours, corner + images.span * fract(fan.entry + b.along * walked), 0.0);
                seen.w = 1.0 - seen.w;
                float ray = (walked - seen.w * fan.run) * per_length, reached = max(clamp(ray, 0.0, 1.0), done);
                if (i == BEST_GROUP - 1 && groups >= BEST_MAX_GROUPS) reached = 1.0;
                // The rays land about `back` of the way to the point before.
                float back = clamp((ray - 0.5 * (done + reached)) / (abs(ray - last_ray) + 1e-6), 0.0, 1.0);
                back *= last_ray < done ? leak : 1.0;
                vec4 part = mix(seen, last, back) * (reached - done);
                group += part;
                landed += reached - done;
                middle += vec2(walked - back * fan.stride, 1.0) * (part.r + part.g + part.b);
                done = reached;
                last = seen;
                last_ray = ray;
            }
#ifdef LIT
            vec2 uv = fract(fan.entry + b.along * (middle.x / middle.y));
            vec2 corner = turn.y <= steeper ? corners[0] : corners[1];
            vec4 facing = textureLod(relief_visible_normals, corner + images.span * uv, 0.0);
            mat2x3 both = tables_reflectance(r, sun, group.rgb, landed, facing, uv, extent);
            sum += ReliefSample(both[0], group.w, both[1], 0.0);
#else
            sum[0] += group;
#endif
            idle = landed > 0.0 ? 0 : idle + 1;
        } while (idle < BEST_MAX_IDLE_GROUPS && done < 1.0);
        walked = best_skip_empty(r, b, fan, done, walked);
    } while (done < 1.0);
    march_steps += groups * BEST_GROUP;
}

// One fan through the middle of a slender footprint, and otherwise a pair.
ReliefSample best_sweeps(ViewRay r, Beam b, float texels) {
    bool slender = b.reach > b.width * (b.width * texels < BEST_ONE_FAN_WIDTH ? 3.0 : BEST_ONE_FAN_ASPECT);
    int fans = slender || relief_hurried ? 1 : 2, i = 0;
    vec2 view = tables_view(r.run);
    Sun sun = tables_sun(r, view);
    ReliefSample sum = ReliefSample(0.0);
    do {
        float pair_sign = float(2 * i + 1 - fans);
        best_sweep(r, b, best_fan(r, b, pair_sign), sun, view, vec2(0.5 + 0.25 * pair_sign), sum);
    } while (++i < fans);
    return sum / float(fans);
}

ReliefSample relief_filter(ViewRay r) {
    Beam b = best_beam(r);
    float texels = (1.0 + b.fall * r.spread) * frame_lod * relief_table_rects[0].z;
    float side = sqrt(b.width * b.reach);
    bool near = side * texels < BEST_RAYS_BELOW;
    // llvmpipe runs one ray for a far pixel too, and at level 0 that reads half as many texels.
    float level = log2(max(0.5 * side * float(textureSize(relief_colours, 0).x) * float(near), 1.0));
    if (near) return best_rays(r, b, level);
    return best_sweeps(r, b, texels);
}
