// A pixel's footprint as the filters take it: an oblong, in texels of level 0. Its short side sets the level.

#if defined(FILTER_BEST) || defined(FILTER_ANISO)
#define STREAK_PROBES
#endif

struct Streak {
    vec2 along;  // of unit length
    float long_side;
    float short_side;
};

// A pixel's side at a depth, relative to its side at depth 1.
float pixel_growth(float depth) {
#ifdef ORTHOGRAPHIC
    return 1.0;
#else
    return depth;
#endif
}

// `upright` is the paper's d / (f h): the pixel's side on a surface that faces the eye. Tilt can only add to it.
Streak streak_of(vec2 dx, vec2 dy, float upright) {
    vec2 major = dot(dx, dx) > dot(dy, dy) ? dx : dy;
    float long_side = max(length(major), 1e-18);
#if defined(STREAK_PROBES)
    float short_side = max(abs(dx.x * dy.y - dx.y * dy.x) / long_side, long_side / float(TILES_MOST_PROBES));
#elif defined(FILTER_TRILINEAR)
    float short_side = long_side;
#else
    float short_side = 1e-18;
#endif
    return Streak(major / long_side, long_side, max(short_side, upright));
}
