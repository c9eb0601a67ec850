// What one line covers of a pixel, and the colour that several give together.
//
// Terms
//   line     a short piece of a stroke's centre line: a conic that is nearly straight
//   look     its colour as four bytes, its coat, and its width: in pixels, or a true width in root units, negated
//   coat     lines painted as one, whose overlaps do not darken. A higher number lies on top
//   quarter  one of a pixel's four quarters. A cover is a vec4, with the share of each
//
// Method
//   Distances are measured in pixel space, so a line has its width whatever the footprint's shape. Within a coat each
//   quarter keeps its greatest cover, which joins the pieces of a line with no beads. Quarters, not the whole pixel,
//   so that two lines on opposite sides of it still add up.
#include "common/colour.glsl"
#include "textures/vector/conic.glsl"

const int VQT_MOST_PROJECTIONS = 6;

uniform float vqt_min_width = VQT_MIN_WIDTH;

// The width of the box that is averaged, in pixels. It is less than 1 where a pixel is made of several samples.
float vqt_filter_width = 1.0;

struct VqtLine {
    vqt_vec2 start;  // from the footprint's centre, in root units
    vqt_vec2 end;
    vec3 bend;       // the control point less the chord's middle, and the weight less 1
    uint ends;       // two bits for each
    uvec3 look;
};

// The top three coats, each as its number and colour, and what is left of any others.
struct VqtCoats {
    uvec2 first;
    uvec2 second;
    uvec2 third;
    mat4 covers;  // of those three; then the opacity of the others
    vec4 others;  // their colours, weighted by opacity
};

VqtCoats vqt_no_coats() {
    return VqtCoats(uvec2(0u), uvec2(0u), uvec2(0u), mat4(0.0), vec4(0.0));
}

// The point of a line that is nearest in pixel space, and the line's direction there in root units, by Gauss-Newton.
// A curve's first step is taken in the root square, where a grazing view cannot fold it into a hairpin.
vec2 vqt_nearest(VqtLine line, mat2 to_pixel, out vec2 direction) {
    vqt_vec2 control = 0.5 * (line.start + line.end) + line.bend.xy, point;
    vqt_real t = 0.5, w = 1.0 + vqt_real(line.bend.z);
    bool curved = line.bend.xy != vec2(0.0), more = true;
    int steps = 0;
    // llvmpipe 22 goes on computing for a pixel that has left a loop. The `if` keeps its results as they were.
    do if (more) {
        vqt_real s = 1.0 - t, k0 = s * s, k1 = 2.0 * w * s * t, k2 = t * t, scale = 1.0 / (k0 + k1 + k2);
        point = (k0 * line.start + k1 * control + k2 * line.end) * scale;
        vqt_vec2 pace = w * (k0 * (control - line.start) + k2 * (line.end - control)) + s * t * (line.end - line.start);
        pace *= 2.0 * scale * scale;
        mat2 metric = curved && steps == 0 ? mat2(length(to_pixel[0]) + length(to_pixel[1])) : to_pixel;
        vqt_vec2 at = metric * point, along = metric * pace;
        vqt_real change = clamp(t - dot(at, along) / max(dot(along, along), 1e-20), 0.0, 1.0) - t;
        t += change;
        point += change * pace;
        direction = vec2(pace);
        more = curved && (steps == 0 || change * change * dot(along, along) > 0.25)
            && ++steps < VQT_MOST_PROJECTIONS;
    } while (more);
    direction = dot(direction, direction) > 1e-30 ? normalize(direction) : vec2(1.0, 0.0);
    return to_pixel * vec2(point);
}

// The share of each quarter that lies short of a border this many pixels away.
vec4 vqt_short_of(vec4 border) {
#ifdef VQT_POINT
    return step(0.0, border);
#else
    return clamp(2.0 * border / vqt_filter_width + 0.5, 0.0, 1.0);
#endif
}

// The share of each quarter that one end leaves, from its distance beyond that end.
vec4 vqt_end(uint kind, float radius, vec4 beyond) {
    // A quarter lies wholly on one side of a cut, so that the two sides leave no seam.
    if (kind == VQT_CUT) return step(beyond, vec4(0.05));
    return kind == VQT_ROUND ? vec4(1.0) : vqt_short_of(radius * float(kind == VQT_SQUARE) - beyond);
}

// The cover of a band, from each quarter's distance from its middle, before its start and after its end.
vec4 vqt_band(float radius, uint ends, vec4 away, vec4 before, vec4 after) {
    vec4 along = max(vqt_end(ends & 3u, radius, before) + vqt_end(ends >> 2, radius, after) - 1.0, 0.0);
    return (vqt_short_of(radius - away) - vqt_short_of(-radius - away)) * along;
}

vec4 vqt_line_cover(VqtLine line, mat2 to_pixel) {
#ifdef VQT_POINT
    const vec4 X = vec4(0.0), Y = vec4(0.0);
#else
    vec4 X = 0.25 * vqt_filter_width * vec4(-1.0, 1.0, -1.0, 1.0), Y = X.xzyw;
#endif
    vec2 direction, nearest = vqt_nearest(line, to_pixel, direction), u = to_pixel * direction;
    float stretch = length(u), width = uintBitsToFloat(line.look.z);
    u /= stretch;
    vec4 along = (X - nearest.x) * u.x + (Y - nearest.y) * u.y, across = (X - nearest.x) * u.y - (Y - nearest.y) * u.x;
    vec4 before = -distance(to_pixel * vec2(line.start), nearest) - along;
    vec4 after = along - distance(to_pixel * vec2(line.end), nearest);
    vec4 beyond = max(before * float((line.ends & 3u) == VQT_ROUND), after * float(line.ends >> 2 == VQT_ROUND));
    vec4 away = sqrt(across * across + max(beyond, 0.0) * beyond);
    vec4 cover = vqt_band(0.5 * max(width, vqt_min_width), line.ends, away, before, after);
    if (width > 0.0) return cover;

    // The tree has drawn this stroke at its true width. Add what that lacks, taking it to run on past a round end.
    width *= -abs(determinant(to_pixel)) / stretch;
    away = line.start == line.end ? away : abs(across);
    vec4 drawn = vqt_band(0.5 * min(width, vqt_min_width), line.ends, away, before, after);
    return max(cover - drawn, 0.0) / max(1.0 - dot(drawn, vec4(0.25)), 1e-3);
}

// Keep the higher of a coat and a held one, and leave the other in hand.
void vqt_sort_coat(inout uvec2 held, inout vec4 held_cover, inout uvec2 coat, inout vec4 cover) {
    bool any_left = cover != vec4(0.0), same = held == coat, higher = any_left && coat.x > held.x;
    uvec2 lower = higher ? held : coat;
    vec4 lower_cover = same ? vec4(0.0) : higher ? held_cover : cover;
    held_cover = same ? max(held_cover, cover) : higher ? cover : held_cover;
    held = higher ? coat : held;
    coat = lower;
    cover = lower_cover;
}

void vqt_add_line(inout VqtCoats coats, VqtLine line, mat2 to_pixel) {
    vec4 cover = vqt_line_cover(line, to_pixel);
    uvec2 coat = line.look.yx;
    vqt_sort_coat(coats.first, coats.covers[0], coat, cover);
    vqt_sort_coat(coats.second, coats.covers[1], coat, cover);
    vqt_sort_coat(coats.third, coats.covers[2], coat, cover);
    vec4 colour = unpackUnorm4x8(coat.y), so_far = coats.covers[3];
    coats.covers[3] = colour.a == 1.0 ? max(so_far, cover) : so_far + colour.a * cover * (1.0 - min(so_far, 1.0));
    coats.others += vec4(colour.rgb, 1.0) * colour.a * dot(cover, vec4(1.0));
}

// The coats over a colour, in premultiplied linear light. Opacity composites in sRGB, and cover in linear light.
vec4 vqt_coated(VqtCoats coats, vec4 colour) {
    // Whatever a higher coat hides, the share of a lower one is taken among what is left.
    mat4 covers = coats.covers;
    vec4 seen = vec4(1.0), shares;
    uvec3 colours = uvec3(coats.first.y, coats.second.y, coats.third.y);
    for (int i = 0; i < 4; i++) {
        shares[i] = min(dot(covers[i], seen) / max(dot(seen, vec4(1.0)), 1e-6), 1.0);
        seen *= 1.0 - min(covers[i], 1.0) * float(colours[min(i, 2)] >> 24 == 255u);
    }
    vec4 paint = vec4(coats.others.rgb / max(coats.others.a, 1e-12), shares.w);
    int left = 3 - int(shares.w == 0.0) - int(shares.wz == vec2(0.0)) - int(shares.wzy == vec3(0.0));
    do {
        paint = left == 3 ? paint : unpackUnorm4x8(left == 2 ? colours.z : left == 1 ? colours.y : colours.x);
        float share = left == 3 ? 1.0 : left == 2 ? shares.z : left == 1 ? shares.y : shares.x;
        vec4 painted = decode_premultiplied(mix(encode_premultiplied(colour), vec4(paint.rgb, 1.0), paint.a));
        colour = mix(colour, painted, share);
    } while (--left >= 0);
    return colour;
}
