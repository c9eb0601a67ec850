"""Lighting a model with Radiance: the points that `rtrace -I` measures, and its answer."""
