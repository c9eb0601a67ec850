"""Drawing a scene with no OpenGL, by the software rasteriser."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from viewer.core.colour import decode
from viewer.core.errors import InputError, warn
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.core.view import View, sample_offsets
from viewer.render.drawable import Instance, SceneGraph
from viewer.render.environment import background_colour, fog_extinction, headlight_share, near_plane, sun_direction
from viewer.software.canvas import NEARNESS, Canvas
from viewer.software.lighting import Daylight
from viewer.software.mesh_draw import MeshDraw
from viewer.software.meshes import MeshRenderer
from viewer.software.rasteriser import Counts
from viewer.software.settings import DEBUG_VIEWS, FILTERS


class SoftwareRenderer:
    """Stands in for `Renderer` where only finished frames are wanted. `counts` are those of the last pass."""

    name = "texelscope software rasteriser"

    def __init__(self, scene: SceneGraph) -> None:
        self.scene, self.counts = scene, Counts()
        self._drawers = [MeshRenderer() for _ in scene.instances]
        self._canvas: Canvas | None = None

    def release(self) -> None:
        self.scene.close()

    def render(self, view: View, settings: Settings, samples: int = 0) -> Canvas:
        """A finished frame, good until the next is drawn."""
        if self._canvas is None or self._canvas.size != view.size:
            self._canvas = Canvas(view.size)
        self.scene.show_layers(settings)
        canvas, view = self._canvas, replace(view, near=near_plane(self.scene, view))
        meshes = [self._meshes(instance, view, settings) for instance in self.scene.instances]
        if not samples:
            self._pass(canvas, meshes, view, settings, truth=False)
            return canvas
        light = canvas.planes[:NEARNESS]
        total = np.zeros_like(light)
        with progress("Sampling", samples) as task:
            for jitter in sample_offsets(samples):
                self._pass(canvas, meshes, replace(view, jitter=jitter), settings, truth=True)
                total += light
                task.advance()
        np.divide(total, samples, out=light)
        return canvas

    def _meshes(self, instance: Instance, view: View, settings: Settings) -> list[MeshDraw]:
        meshes = instance.mesh_draws(view, settings)
        if meshes is None:
            raise InputError(
                f"{self.scene.name}: --renderer cpu draws only meshes and plain images; "
                "drawings and terrain need OpenGL. Leave the option out."
            )
        return meshes

    def _pass(self, canvas: Canvas, meshes: list[list[MeshDraw]], view: View, settings: Settings, truth: bool) -> None:
        sun, up, lit = sun_direction(self.scene, settings), np.array(self.scene.up), not settings["unlit"]
        if lit and not settings["background"]:
            canvas.clear_to_sky(view, Daylight(sun, up))
        else:
            canvas.clear(decode(background_colour(settings["background"])))
        self.counts = Counts()
        for instance, drawer, own in zip(self.scene.instances, self._drawers, meshes, strict=True):
            headlight = headlight_share(self.scene, instance.drawable, settings)
            daylight = Daylight(sun, up, fog_extinction(settings), headlight) if lit else None
            self.counts += drawer.draw(canvas, own, view, daylight, settings, instance.placement, truth=truth).counts


def warn_of_unsupported(scene: SceneGraph, settings: Settings) -> None:
    """Say what only OpenGL would show."""
    if "relief" in scene.controls.groups:
        warn(f"{scene.name}: --renderer cpu draws a material's colours flat, with no relief.")
    if settings["shadows"] and not settings["unlit"]:
        warn("--renderer cpu draws no shadows.")
    if faded := [layer.name for layer in scene.layers if 0 < layer.state(settings).alpha < 1]:
        warn(f"--renderer cpu takes no layer's opacity, so {faded[0]} is drawn whole.")
    for name, known in (("filter", FILTERS), ("debug", ("off", *DEBUG_VIEWS))):
        if settings[name] not in known:
            warn(f"--renderer cpu has no {name} {settings[name]}, so {known[0]} is used. It has: {', '.join(known)}.")
