// The Earth's curve; viewer/core/curvature.py gives the uniforms. A geometry that sets none is flat.

uniform float curvature_rate;
uniform float curvature_level_squared;

// How far the ground has fallen at a position relative to the eye. A point is drawn this much lower than its place.
float curvature_drop(vec3 position) {
    return curvature_rate * max(dot(position.xy, position.xy) - curvature_level_squared, 0.0);
}
