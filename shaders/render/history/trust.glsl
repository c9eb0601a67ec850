// How much of the last frame's colour may be kept, given the parallax in pixels between a surface and what it showed.

// Parallax is interpolated between samples, so one that was uncovered is given enough to spoil the pixels about it too.
const float UNCOVERED = 16.0;

float history_trust(float parallax) {
    return 1.0 - smoothstep(0.15, 1.6, parallax);
}
