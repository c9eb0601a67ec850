// Another texture, INLAY, cropped or repeated over a surface, and with INLAY_MASK shown only where a mask is.
#include "common/surface.glsl"
#include INLAY
#undef TEXTURE_HAS_BORDER
#include INLAY_MASK

uniform vec2 inlay_scale;

Material inlay_material(SurfacePoint p) {
#ifdef INLAY_HAS_MASK
    float share = mask_share(p.uv);
#else
    float share = 1.0;
#endif
    if (share < 1e-3) return diffuse_material(vec4(0.0), p);
    p.uv = Footprint(p.uv.centre * inlay_scale, p.uv.dx * inlay_scale, p.uv.dy * inlay_scale);
    p.du /= inlay_scale.x;
    p.dv /= inlay_scale.y;
    p.uv_length /= abs(inlay_scale);
    Material m = material_faded(INLAY_MATERIAL(p), share);
    m.offset = vec3(0.0);  // or the surface that it is laid into would hide a relief
    return m;
}
