// The camera, sun and air of a frame; viewer/gpu/frame.py sets the uniforms.
// Every position is relative to the eye, along the layer's own axes.

uniform mat3 frame_axes;    // world to (right, up, forward)
uniform vec2 frame_half;    // half the frame: at depth 1, or in world units if ORTHOGRAPHIC
uniform vec2 frame_size;    // in pixels
uniform vec2 frame_jitter;  // the sample's offset from its pixel's centre, y up
uniform float frame_near;
uniform vec3 frame_sun;     // towards it
uniform vec3 frame_up;
uniform float frame_haze;   // extinction to a world unit
uniform float frame_lod;    // the level-of-detail threshold, in pixels

// For gl_Position. There is no far plane.
vec4 frame_clip(vec3 position) {
    vec3 p = frame_axes * position;
    vec2 shift = 2.0 * frame_jitter / frame_size;
#ifdef ORTHOGRAPHIC
    return vec4(p.xy / frame_half - shift, 0.0, 1.0);
#else
    return vec4(p.xy / frame_half - shift * p.z, p.z - 2.0 * frame_near, p.z);
#endif
}

// For gl_FragDepth, which every layer writes: logarithmic, so centimetres and mountains share one buffer.
float frame_depth(vec3 position) {
    return min(log2(max((frame_axes * position).z / frame_near, 1.0)) / DEPTH_OCTAVES, 0.999999);
}

// The ray through a pixel (gl_FragCoord.xy). Its direction advances one unit of depth.
void frame_ray(vec2 pixel, out vec3 origin, out vec3 direction) {
    vec2 across = (2.0 * (pixel + frame_jitter) - frame_size) / frame_size * frame_half;
#ifdef ORTHOGRAPHIC
    origin = vec3(across, 0.0) * frame_axes;
    direction = vec3(0.0, 0.0, 1.0) * frame_axes;
#else
    origin = vec3(0.0);
    direction = vec3(across, 1.0) * frame_axes;
#endif
}

// The unit direction in which the eye sees a position.
vec3 frame_sight(vec3 position) {
#ifdef ORTHOGRAPHIC
    return vec3(0.0, 0.0, 1.0) * frame_axes;
#else
    return normalize(position);
#endif
}

const vec3 FRAME_HORIZON = vec3(0.62, 0.72, 0.84);
const vec3 FRAME_SUNLIGHT = vec3(0.98, 0.92, 0.80);
const vec3 FRAME_SKYLIGHT = vec3(0.30, 0.35, 0.44);

// The light on a matt surface; level ground under the default sun gets about 1.
vec3 frame_light(vec3 normal, float sun_seen) {
    float sky_seen = 0.7 + 0.3 * dot(normal, frame_up);
    return FRAME_SKYLIGHT * sky_seen + FRAME_SUNLIGHT * max(dot(normal, frame_sun), 0.0) * sun_seen;
}

// A premultiplied colour as it arrives through the air.
vec4 frame_through_air(vec4 colour, vec3 position) {
#ifdef LIT
    colour.rgb = mix(FRAME_HORIZON * colour.a, colour.rgb, exp(-frame_haze * length(position)));
#endif
    return colour;
}
