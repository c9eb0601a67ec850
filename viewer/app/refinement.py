"""Refining a whole frame while the camera rests, until it has converged."""

from collections.abc import Generator, Iterator

from viewer.app.viewport import Viewport, streamed
from viewer.core.settings import Settings
from viewer.render.antialiasing import REST_DB
from viewer.render.in_motion import with_mesh_error

_FINER = 0.5
"""The factor on lod and on the mesh's error for supersampling, whose samples show detail finer than a pixel."""
_SHOWS_THE_METHOD = ("filter", "probes", "lod", "debug", "vector.as_raster")


def refine(viewport: Viewport, bands: int) -> Iterator[bool]:
    """A pass at a time. It yields True when `viewport.picture` has got better; nothing else may draw meanwhile.

    Outlines come first. Textures are then supersampled too, unless the user is looking at what a filter does.
    """
    renderer, view, samples = viewport.renderer, viewport.view, 0
    for side in viewport.split.drawing_order:
        if viewport.split.on:
            with viewport.scissored(side, view.size):
                renderer.draw(view, viewport.settings(side), interactive=True)
            renderer.spoil()
        samples = yield from _shown(viewport, side, renderer.antialias(REST_DB, (bands + 1) // 2), "outlines")
    settings = viewport.settings()
    if viewport.split.on or _shows_the_method(settings):
        return
    finer = with_mesh_error(settings, _FINER).changed(
        {"lod": max(_FINER * settings["lod"], settings.declared["lod"].low)}
    )
    yield from (False for _ in streamed(lambda: renderer.prefetch(view, finer)))
    yield from _shown(viewport, 0, renderer.supersample(view, finer, samples, bands), "all")


def _shown(viewport: Viewport, side: int, passes: Iterator[int], what: str) -> Generator[bool, None, int]:
    """Take the passes, show each better picture, and return the last one's samples a pixel."""
    reached = 0
    while True:
        with viewport.scissored(side, viewport.size):
            samples = next(passes, None)
        if samples is None:
            return reached
        if samples:
            viewport.encode(viewport.renderer.linear_target)
            reached, viewport.refinement = samples, f"{what} at {samples} samples"
        viewport.renderer.gpu.finish()
        yield bool(samples)


def _shows_the_method(settings: Settings) -> bool:
    """Whether a filter, a level of detail or a view of them has been chosen."""
    return any(
        value != settings.declared[name].default
        for name, value in settings.chosen.items()
        if name in _SHOWS_THE_METHOD or (name.startswith("tiles.") and settings.declared[name].keys)
    )
