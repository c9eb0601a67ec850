// The camera and sun of a frame; viewer/gpu/frame.py sets the uniforms.
// Every position is relative to the eye, along the axes of the instance that is being drawn.

uniform mat3 frame_axes;         // world to (right, up, forward)
uniform vec2 frame_half_extent;  // half the frame: at depth 1, or in world units if ORTHOGRAPHIC
uniform vec2 frame_size;         // in pixels
uniform vec2 frame_jitter;       // the sample's offset from its pixel's centre, y up
uniform vec2 frame_corner;       // of the viewport, which only a shadow map's is not at 0
uniform float frame_footprint;   // the share of a pixel's width that the sample is filtered over
uniform float frame_near;
uniform vec3 frame_sun;          // towards it
uniform vec3 frame_up;
uniform float frame_lod;         // the level-of-detail threshold, in pixels
uniform float frame_stride;      // a sparse pass draws one pixel of each square of this side; others have 1
uniform vec2 frame_shift;        // see frame_pixel
uniform vec4 frame_to_sparse;    // the same for clip coordinates, the other way: a factor and a shift

// Derivatives are to the frame's next pixel, however sparse the pass.
#define dFdx(value) (dFdx(value) / frame_stride)
#define dFdy(value) (dFdy(value) / frame_stride)

// Where gl_FragCoord.xy lies in the frame.
vec2 frame_pixel(vec2 fragment) {
    return fragment * frame_stride + frame_shift;
}

// From the frame's clip coordinates to those of the pass's target.
vec4 frame_sparse(vec4 clip) {
    return vec4(clip.xy * frame_to_sparse.xy + frame_to_sparse.zw * clip.w, clip.zw);
}

// For gl_Position. There is no far plane.
vec4 frame_clip(vec3 position) {
    vec3 p = frame_axes * position;
    vec2 shift = 2.0 * frame_jitter / frame_size;
#ifdef ORTHOGRAPHIC
    return frame_sparse(vec4(p.xy / frame_half_extent - shift, 0.0, 1.0));
#else
    return frame_sparse(vec4(p.xy / frame_half_extent - shift * p.z, p.z - 2.0 * frame_near, p.z));
#endif
}

// How far a position lies along the camera's forward axis.
float frame_depth(vec3 position) {
    return (frame_axes * position).z;
}

// For gl_FragDepth: logarithmic, so that centimetres and mountains share one buffer.
float frame_log_depth(float depth) {
    return min(log2(max(depth / frame_near, 1.0)) / DEPTH_OCTAVES, 0.999999);
}

// A pixel's width and height in world units, on a surface that faces the eye at this depth.
vec2 frame_pixel_size(float depth) {
#ifdef ORTHOGRAPHIC
    depth = 1.0;
#endif
    return 2.0 * frame_half_extent / frame_size * depth;
}

// The ray through a pixel (gl_FragCoord.xy). Its direction advances one unit of depth.
void frame_ray(vec2 pixel, out vec3 origin, out vec3 direction) {
#ifdef PASS_SHADOW
    pixel -= frame_corner;
#endif
    vec2 across = (2.0 * (frame_pixel(pixel) + frame_jitter) - frame_size) / frame_size * frame_half_extent;
#ifdef ORTHOGRAPHIC
    origin = vec3(across, 0.0) * frame_axes;
    direction = vec3(0.0, 0.0, 1.0) * frame_axes;
#else
    origin = vec3(0.0);
    direction = vec3(across, 1.0) * frame_axes;
#endif
}

// The unit direction in which the eye sees a position.
vec3 frame_view_direction(vec3 position) {
#ifdef ORTHOGRAPHIC
    return vec3(0.0, 0.0, 1.0) * frame_axes;
#else
    return normalize(position);
#endif
}
