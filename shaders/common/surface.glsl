// What a geometry tells a texture, and what the texture answers.
//
//     geometry  --SurfacePoint-->  texture  --Material-->  render/lighting.glsl
//
// A texture's file NAME.glsl gives `Material NAME_material(SurfacePoint p)`. It is called in divergent control flow,
// so it may take no derivatives: the footprint has them. It may define
//
//     TEXTURE_HAS_BORDER        if it antialiases the edge of its own unit square;
//     TEXTURE_FILTERS_SHADING   if it fills in Material.reflectance, because its normals vary within a footprint.

// The parallelogram that a pixel covers in texture space. u runs right and v down; one repeat is the unit square.
struct Footprint {
    vec2 centre;
    vec2 dx;  // its sides: the change from one pixel to the next
    vec2 dy;
};

// The surface under a pixel, relative to the eye.
struct SurfacePoint {
    vec3 position;
    vec3 normal;         // of unit length, on the eye's side
    Footprint uv;        // relative to the anchor that the texture was bound with
    vec3 du;             // the position's change with u and v; zero unless the texture `uses_tangents`
    vec3 dv;
    vec2 uv_length;      // the length of a unit of u and of v, as the texture was laid out; likewise
    Footprint light_uv;  // a second set, from 0 to 1 over the surface, for lightmaps
    uint layer;          // which of an array of textures, or which chart of an atlas
    float area;          // that the pixel covers; only meshes give it, in the density view
    float curving;       // the variance of the normal over the pixel, along each axis; only meshes give it
    vec3 colour;         // the vertices' own, which multiplies the light
    float opacity;       // theirs too
    float coverage;      // the share of the pixel that the surface fills
    vec4 underlay;       // premultiplied colours that lie under and over the texture, if GEOMETRY_COLOUR_LAYERS
    vec4 overlay;
};

SurfacePoint surface_point(vec3 position, vec3 normal, Footprint uv, vec3 du, vec3 dv) {
    vec2 uv_length = vec2(length(du), length(dv));
    return SurfacePoint(
        position, normal, uv, du, dv, uv_length, uv, 0u, 0.0, 0.0, vec3(1.0), 1.0, 1.0, vec4(0.0), vec4(0.0));
}

// The mean over a footprint. Colours are linear, and premultiplied by albedo.a.
struct Material {
    vec4 albedo;
    vec3 normal;
    mat2x3 reflectance;  // see common/daylight.glsl; read only under TEXTURE_FILTERS_SHADING
    mat2x3 gloss;        // the same for highlights, which no tint colours: see common/gloss.glsl
    float occlusion;     // the share of the skylight and of the headlight that reaches it
    vec3 baked_light;    // multiplies the albedo
    vec3 emission;
    vec3 offset;         // from the surface point to where the eye's ray really ends
};

Material diffuse_material(vec4 albedo, SurfacePoint p) {
    return Material(albedo, p.normal, mat2x3(0.0), mat2x3(0.0), 1.0, vec3(1.0), vec3(0.0), vec3(0.0));
}

// The material over only a share of the footprint.
Material material_faded(Material m, float share) {
    m.albedo *= share;
    m.reflectance *= share;
    m.gloss *= share;
    m.emission *= share;
    return m;
}

// The share of a footprint inside a rectangle (lowest u and v, then highest), for a box filter of this width.
float footprint_coverage(Footprint f, vec2 width, vec4 limits) {
#if defined(FILTER_TRUTH) || defined(FILTER_NEAREST)
    vec2 inside = step(limits.xy, f.centre) * step(f.centre, limits.zw);
#else
    width = max(width, 1e-30);
    vec2 inside = clamp((limits.zw - f.centre) / width, -0.5, 0.5) - clamp((limits.xy - f.centre) / width, -0.5, 0.5);
#endif
    return inside.x * inside.y;
}
