// The buffer between the two passes. For each pixel it holds the plane of the nearest triangle, as a *measure* that
// is linear across the frame (1 / depth, or depth if ORTHOGRAPHIC) with its two derivatives, and a kind.
// Walls are held otherwise: see walls.glsl.
#include "common/frame.glsl"

const float FACET_ROOF = 1.0;
const float FACET_GROUND = 2.0;  // up to 3 on the mesh's own lines, in the debug view

// From a depth to its measure, and back.
float facet_measure(float depth) {
#ifdef ORTHOGRAPHIC
    return depth;
#else
    return 1.0 / depth;
#endif
}
