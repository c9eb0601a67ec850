#include "relief/tables.glsl"
#ifndef LINES
#define LINES 2
#endif
#ifndef TW
#define TW 0.45
#endif
#ifndef NS
#define NS 24.0
#endif
#ifndef ST
#define ST 1.0
#endif
#ifndef MAXS
#define MAXS 96
#endif
#ifndef NEAR
#define NEAR 2.0
#endif
#ifndef RAYS
#define RAYS 4
#endif
#ifndef GAP
#define GAP 0.25
#endif
#ifndef MODE
#define MODE 1
#endif
#ifndef ODDS
#define ODDS 5.0
#endif
#ifndef FIN
#define FIN 1
#endif

vec4 blended(sampler2D atlas, vec4 place, vec2 view, vec2 uv, int i) {
    vec2 v = floor(view), f = view - v;
#if MODE == 4
    return mix(mix(tables_fetch(atlas, place, v, uv), tables_fetch(atlas, place, tables_wrapped(v + vec2(1, 0)), uv), f.x),
               mix(tables_fetch(atlas, place, v + vec2(0, 1), uv), tables_fetch(atlas, place, tables_wrapped(v + 1.0), uv), f.x), f.y);
#elif MODE == 1
    return tables_fetch(atlas, place, tables_wrapped(floor(view + fract(0.5 + float(i) * vec2(0.7548777, 0.5698403)))), uv);
#else
    return tables_fetch(atlas, place, tables_wrapped(floor(view + 0.5)), uv);
#endif
}

vec4 relief_filter(Sight s) {
    float run = length(s.run);
    vec2 along = run > 1e-9 ? s.run / run : vec2(0.0, 1.0);
    vec2 normal = vec2(-along.y, along.x);
    vec2 g = vec2(dot(s.dx, normal), dot(s.dy, normal));
    float width = max(length(g), 1e-12);
    g /= width;
    vec2 side = s.dx * g.x + s.dy * g.y;
    float len = max(abs(dot(s.dy * g.x - s.dx * g.y, along)), 1e-12);
    float grid = relief_places[0].z;
    vec4 sum = vec4(0.0);
    bool near = sqrt(width * len) * grid * (1.0 + 0.3 * s.spread) < NEAR;
    for (int i = 0; i < (near ? RAYS : 0); i++) {
        vec2 o = vec2((float(i) + 0.5) / float(RAYS), (float((RAYS == 4 ? (0x2031 >> (4 * i)) & 3 : (i*2) % RAYS + (RAYS==2?i:0))) + 0.5) / float(RAYS)) - 0.5;
        vec3 hit = sight_hit(s, o);
        sum += vec4(sight_shade(s, hit, textureLod(relief_colours, hit.xy, 0.0).rgb, textureLod(relief_normals, hit.xy, 0.0).xyz), 1.0 - hit.z) / float(RAYS);
    }
    float lod = log2(max(width * TW, len / NS) * grid);
    int level = int(clamp(lod + 0.5, 0.0, log2(grid)));
    vec4 place = relief_places[level];
    float texel = 1.0 / place.z;
    vec2 view = tables_view(s.run);
    float apart = LINES == 1 ? 0.0 : sqrt(max(1.0 / 12.0 + (1.0 / 6.0 / (grid * grid) - texel * texel * (level == 0 ? 1.0/6.0 : 0.25)) / (width * width), 0.0));
    float stride = ST * max(min(texel, len * 0.5), len / NS);
#ifdef RELIEF_SHADOWS
    Sun sun = tables_sun(s, view, level);
    sun.odds *= min(float(level) / ODDS, 1.0);
#endif
    for (int line = 0; line < (near ? 0 : LINES); line++) {
        vec2 shift = side * apart * (line == 0 ? -1.0 : 1.0) - along * 0.5 * len;
        vec2 first = s.run + shift * s.spread;
        vec2 entry = s.entry + shift;
        float r = max(dot(first, along), 0.0);
        float fall = march(vec3(entry, 1.0), first, -1.0, 1.0, max(march_level(first), level), max(level + relief_top_level - int(log2(grid) + 0.5) - FIN, 0));
        entry += (first - along * r) * fall;
        float at = r * fall, done = 0.0, before = -1e9;
        vec4 last = vec4(0.0);
        for (int i = 0; i < MAXS && done < 1.0; i++) {
            march_steps++;
            vec2 uv = fract(entry + along * at);
            vec4 look = blended(relief_looks, place, view, uv, i * LINES + line);
            look.w = 1.0 - look.w;
#ifdef LIT
            vec3 n = sight_normal(s, blended(relief_facings, place, view, uv, i * LINES + line).xyz);
            float seen = float(s.day);
#ifdef RELIEF_SHADOWS
            seen *= tables_sunlit(sun, uv);
#endif
            float a = sqrt(max(1.5 * (1.0 - dot(n, n)), 1e-4)), m = dot(n, frame_sun);
            float lam = m > a ? m : max(m + a, 0.0) * (m + a) / (4.0 * a);
            look.rgb *= frame_light(n, 0.0) + FRAME_SUNLIGHT * lam * seen;
#endif
            float share = (at - look.w * r) / ((1.0 + look.w * s.spread) * len);
            float upto = i == MAXS - 1 ? 1.0 : clamp(share, done, 1.0);
            float back = clamp((share - 0.5 * (done + upto)) / max(share - before, 1e-6), 0.0, 1.0);
            sum += mix(look, last, back) * (upto - done) / float(LINES);
            done = upto;
            last = look;
            before = share;
            at += max(stride, GAP * (done - share) * len / max(r, 1e-9) * relief_depth);
        }
    }
    return sum;
}
