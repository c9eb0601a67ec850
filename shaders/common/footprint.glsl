// The question that every texture answers. A texture's file, named by the define TEXTURE, gives
//
//     vec4 texture_colour(Footprint f);                    the mean, in premultiplied linear light
//
// or, if it defines TEXTURE_SHADES because it has depth and lights itself,
//
//     vec4 texture_shade(Footprint f, inout Site site);    and may move site.position, for the depth buffer.
//
// Neither may take derivatives: they are called in divergent control flow.

// The parallelogram that a pixel covers. u runs right and v down; one repeat is the unit square.
struct Footprint {
    vec2 at;  // its centre, relative to the anchor that the texture was bound with
    vec2 dx;
    vec2 dy;
};

// The surface under a footprint, relative to the eye.
struct Site {
    vec3 position;
    vec3 normal;  // of unit length, on the eye's side
    vec3 du;      // the position's change with u
    vec3 dv;
};
