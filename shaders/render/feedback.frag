// The feedback pass: the key of a tile that this pixel needs. See viewer/render/feedback.py.
// The surface's own texture is run, so whatever crops, repeats or masks a streamed image does so here too.
#include "common/gbuffer.glsl"
#include "textures/virtual/streamed.glsl"
#include TEXTURE
#include GEOMETRY

uniform bool feedback_sees_through;
uniform float feedback_depth_bias;

out uvec2 out_key;

void main() {
    GBufferSample g;
    bool solid = geometry_sample(g);
    SurfacePoint p = geometry_point(g);
#ifdef PROJECTION_IS_DECAL
    solid = true;  // Its coverage gives its outline.
#endif
    // What may be seen through takes a third of the samples, by chance, and leaves the rest to what lies behind it.
    solid = solid && p.coverage > 0.0 && !(feedback_sees_through && streamed_random(g.slots[0].x) > 1.0 / 3.0);
    if (solid) TEXTURE_MATERIAL(p);
    if (!solid || streamed_noted == uvec2(0u)) discard;
    out_key = streamed_noted;
    float bias = feedback_depth_bias + (feedback_sees_through ? 1e-4 : 0.0);  // A decal is as deep as its ground.
    gl_FragDepth = frame_log_depth(gbuffer_depth(g.slots[0]) * (1.0 - bias));
}
