// Anisotropic filtering by a line of probes along a footprint's longer side, each as wide as the footprint is across.
// After McCormack et al. 1999, "Feline: fast elliptical lines for anisotropic texture mapping".
//
//       .-----------------------.
//      /  (   ) (   ) (   )    /     the footprint, taken as an oblong, and its probes
//     '-----------------------'
#include "common/frame.glsl"

const int FILTER_MAX_PROBES = 16;
const float FILTER_AREA_TEXEL = 0.6;  // the largest texel of an area probe, as a share of the footprint's width
const float FILTER_AREA_SPACING = 1.5;  // the most texels between two probes of a line

// An anisotropic footprint, in texels. Its minor axis sets the level.
struct Anisotropy {
    vec2 along;  // the major axis, of unit length
    float major;
    float minor;
};

Anisotropy anisotropy_of(vec2 dx, vec2 dy) {
    vec2 longer = dot(dx, dx) > dot(dy, dy) ? dx : dy;
    float major = max(length(longer), 1e-18);
    return Anisotropy(longer / major, major, abs(dx.x * dy.y - dx.y * dy.x) / major);
}

// In a texture's own coordinates.
struct ProbeLine {
    vec2 first;
    vec2 spacing;
    float count;
    float weight;  // of the whole line
};

// `texel` is one texel in the texture's coordinates. The line is no longer than `max_length` texels.
ProbeLine probe_line(vec2 centre, Anisotropy a, vec2 texel, int max_probes, float max_length, float weight) {
    // A bilinear probe is itself a texel wide, so the probes close up as the footprint shrinks to one.
    float width = max(a.minor, 1.0), count = clamp(ceil(a.major / width - 0.05), 1.0, float(max_probes));
    vec2 line = a.along * texel * clamp(a.major - width, 0.0, max_length);
    return ProbeLine(centre - 0.5 * line, line / max(count - 1.0, 1.0), count, weight);
}

// The weighted sum over two lines. One loop takes both, so a pixel whose second has no weight does not pay for it.
vec4 probe_sum(sampler2D texels, float level, ProbeLine first, ProbeLine second) {
    vec2 weights = vec2(first.weight / first.count, second.weight / second.count);
    second.first -= second.spacing * first.count;
    vec4 sum = vec4(0.0);
    // llvmpipe runs this four times as fast with an integer counter, and one iteration fewer as a do-while.
    int probe = 0, probes = int(second.weight > 0.0 ? first.count + second.count : first.count);
    do {
        float along = float(probe);
        bool on_first = along < first.count;
        vec2 at = on_first ? first.first + first.spacing * along : second.first + second.spacing * along;
        sum += textureLod(texels, at, level) * (on_first ? weights.x : weights.y);
    } while (++probe < probes);
    return sum;
}

// Trilinear probes in a mipmapped texture.
vec4 mipmap_probes(sampler2D texels, vec2 uv, vec2 dx, vec2 dy) {
    vec2 size = vec2(textureSize(texels, 0));
    Anisotropy a = anisotropy_of(dx * size, dy * size);
    ProbeLine line = probe_line(uv, a, 1.0 / size, FILTER_MAX_PROBES, 1e30, 1.0), none = line;
    none.weight = 0.0;
    return probe_sum(texels, log2(max(max(a.minor, 1.0), a.major / line.count) * frame_lod), line, none);
}

// A footprint as area probes take it. Its sides are in the texture's coordinates, and its lengths in texels.
struct Oblong {
    mat2 sides;
    float major;
    float minor;
};

Oblong oblong_of(vec2 dx, vec2 dy, vec2 size) {
    Anisotropy a = anisotropy_of(dx * size, dy * size);
    mat2 sides = dot(dx * size, dx * size) > dot(dy * size, dy * size) ? mat2(dx, dy) : mat2(dy, dx);
    // The shorter side's part along the longer one lengthens the footprint.
    float shear = dot(sides[1] * size, a.along) / a.major, stretch = sqrt(1.0 + shear * shear);
    return Oblong(mat2(sides[0] * stretch, sides[1] - sides[0] * shear), a.major * stretch, a.minor);
}

// Its whole part is the level for area probes.
float area_probe_lod(Oblong a) {
    return log2(max(FILTER_AREA_TEXEL * max(a.minor, a.major / float(FILTER_MAX_PROBES)) * frame_lod, 1.0));
}

// Two staggered lines of small probes. A probe as wide as the footprint blurs three times as much as the footprint, in
// variance. These stand just far enough apart to match it, so a change of level hardly shows, and they need only one.
void area_probe_lines(vec2 uv, Oblong a, float level, out ProbeLine one, out ProbeLine two) {
    float texel = exp2(level);
    // What a probe blurs more than one of level 0. Near 1:1 that counts as a texel's square too, to leave an image as it is.
    vec2 squares = max(vec2(a.major * a.major, a.minor * a.minor), 1e-6);
    vec2 blur = level > 0.0 ? vec2(0.25 * (texel * texel - 1.0)) : 1.0 / (12.0 * squares);
    vec2 variance = max(1.0 / 12.0 - blur / squares, 0.0);
    float lines = variance.y > 1e-4 ? 2.0 : 1.0, least = variance.x > 1e-4 ? 2.0 : 1.0;
    float count = clamp(ceil(a.major / (FILTER_AREA_SPACING * texel) - 0.05), least, float(FILTER_MAX_PROBES));
    float probes = count * lines;

    vec2 pitch = a.sides[0] * sqrt(12.0 * variance.x / max(probes * probes - 1.0, 1.0));
    vec2 first = uv - 0.5 * (probes - 1.0) * pitch, aside = a.sides[1] * sqrt(variance.y) * (lines - 1.0);
    one = ProbeLine(first - aside, pitch * lines, count, 1.0 / lines);
    two = ProbeLine(first + pitch * (lines - 1.0) + aside, pitch * lines, count, 1.0 - 1.0 / lines);
}

vec4 mipmap_area_probes(sampler2D texels, vec2 uv, vec2 dx, vec2 dy) {
    Oblong a = oblong_of(dx, dy, vec2(textureSize(texels, 0)));
    float level = floor(area_probe_lod(a));
    ProbeLine one, two;
    area_probe_lines(uv, a, level, one, two);
    return probe_sum(texels, level, one, two);
}

// A mipmapped texture under the frame's filter. viewer/gpu/images.py's set_filter sets the sampler to match.
vec4 mipmap_colour(sampler2D texels, vec2 uv, vec2 dx, vec2 dy) {
#if defined(FILTER_NEAREST) || defined(FILTER_BILINEAR) || defined(FILTER_TRUTH)
    return textureLod(texels, uv, 0.0);
#elif defined(FILTER_TRILINEAR) || defined(FILTER_ANISO)
    return textureGrad(texels, uv, dx * frame_lod, dy * frame_lod);
#elif defined(FILTER_AREA_PROBES)
    return mipmap_area_probes(texels, uv, dx, dy);
#else
    return mipmap_probes(texels, uv, dx, dy);
#endif
}
