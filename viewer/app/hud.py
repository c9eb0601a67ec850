"""The head-up display: where the status, panels, labels, notices, progress and help go over the picture."""

import math

import numpy as np

from viewer.app import commands, keys, scale_bar, text
from viewer.app.ground_truth import ROUNDS, GroundTruth
from viewer.app.loading import Job
from viewer.app.overlay import Sprite
from viewer.app.state import AppState
from viewer.app.viewport import Viewport
from viewer.core import progress
from viewer.core.arrays import Array
from viewer.formats.gis.addresses import shown_name
from viewer.scene.ground import Ground

_TEXT_POINTS = 13
_NARROW_POINTS = 480
_LEAST_POINTS = 160  # of width beside the panel, or else the panel covers everything
_SCALE_BAR_POINTS = 440  # of width, without which it would cover too much
_PROGRESS_DELAY_SECONDS = 0.15
_DIVIDER = np.array([[(0, 0, 0, 160), *[(255, 255, 255, 255)] * 2, (0, 0, 0, 160)]], np.uint8)

_STATUS_SECONDS = 0.25
"""How often the status is updated while frames follow each other. Faster could not be read, and would cost more."""


class _Layout:
    """Sprites, stacked down from the top of the window and up from its bottom. The panel takes `left` pixels."""

    def __init__(self, size: tuple[int, int], scale: float, left: int) -> None:
        (self.width, self.height), self.scale = size, scale
        self.font_size, self.gap = round(_TEXT_POINTS * scale), round(6 * scale)
        self.top, self.bottom = self.gap, self.height - self.gap
        self.left = self.gap + left * (self.width - left >= _LEAST_POINTS * scale)
        self.room = self.width - self.gap - self.left
        self.sprites: list[Sprite] = []

    def card(self, words: str, colour: text.Colour = text.WHITE, share: float | None = None, big: float = 1) -> Array:
        return text.card(words, round(self.font_size * big), self.room, colour, share)

    def put(self, pixels: Array, across: float, top: int, zoom: float = 1.0) -> int:
        """`across` runs from 0, at the left margin, to 1, at the right. Gives the height that was used."""
        width, height = max(round(pixels.shape[1] * zoom), 1), max(round(pixels.shape[0] * zoom), 1)
        left = self.left + round(across * (self.room - width))
        self.sprites.append(Sprite(pixels, (left, top, width, height)))
        return height + self.gap

    def stack_at_top(self, pixels: Array, across: float) -> None:
        self.top += self.put(pixels, across, self.top)

    def stack_at_bottom(self, pixels: Array, across: float, zoom: float = 1.0) -> None:
        self.bottom -= self.put(pixels, across, self.bottom - round(pixels.shape[0] * zoom), zoom)


class Hud:
    def __init__(self) -> None:
        self.status = ""
        self.waiting = False  # for the driver, which holds up the next frame
        self.panels: list[Array] = []
        self._status_time, self._prepared = -math.inf, False
        self.status_key: object = None
        self._compass_key: object = None
        self._grounds: list[Ground | None] = []  # the scene's, once it is needed

    def sprites(self, app: AppState, now: float, panel_width: int) -> list[Sprite]:
        layout = _Layout(app.window.size, app.window.scale, panel_width)
        if app.viewport:
            self._scene(layout, app, app.viewport)
        if app.show_help:
            table = text.table(_help_rows(app), layout.font_size, (layout.room, layout.bottom - layout.top))
            used = layout.put(table, 0, layout.top)
            layout.top += used * (2 * used < layout.height)
        if app.loader.pending:
            _loading(layout, app.loader.pending, now, app.sharpened_by(app.loader.pending))
        elif self.waiting:
            layout.stack_at_bottom(layout.card("Preparing the next frame", text.BLUE), 0)
        for notice in app.notices.shown:
            if notice.kind == "flash":
                layout.stack_at_top(layout.card(notice.text, big=1.3), 0.5)
            else:
                card = layout.card(notice.text, text.RED if notice.kind == "error" else text.AMBER)
                if not app.show_panel or layout.top + len(card) <= layout.bottom:  # The panel lists it anyway.
                    layout.stack_at_top(card, 0)
        return layout.sprites

    def prepare(self, app: AppState) -> None:
        """Set the help's words, once, so that its key is soon answered."""
        for row in () if self._prepared else _help_rows(app):
            text.length(" ".join(row.cells), round(_TEXT_POINTS * app.window.scale))
        self._prepared = True

    def update_status(self, app: AppState, viewport: Viewport, now: float) -> None:
        state = (viewport.scene, app.scheduler.frames, viewport.refinement, app.input.cursor)
        if (
            viewport.partly_drawn
            or state == self.status_key
            or (app.moving and now - self._status_time < _STATUS_SECONDS)
        ):
            return
        self.status_key, self._status_time = state, now
        point = None if app.previewing else viewport.pick(app.input.cursor)
        fields = ["compiling" if app.scheduler.seconds is None else f"{app.scheduler.seconds * 1000:.1f} ms"]
        if viewport.picture and not viewport.at_full_resolution:
            fields[0] += f" at {viewport.picture.size[1] / viewport.size[1]:.0%}"
        if viewport.fresh_share is not None:
            fields.append(f"{viewport.fresh_share:.1%} of pixels fresh, the rest reused")
        fields += [
            f"GPU {viewport.renderer.gpu.bytes / 2**20:.1f} MB",
            f"filter {viewport.value_text('filter')}",
            *filter(None, [viewport.refinement]),
            "H for keys",
        ]
        self.status = "\n".join([*viewport.renderer.status(point), "  |  ".join(fields)])
        # A panel that has not changed keeps its array, and so its texture.
        fresh = viewport.renderer.legends(point)
        self.panels = [next((old for old in self.panels if np.array_equal(old, new)), new) for new in fresh]

    def update_compass(self, app: AppState, viewport: Viewport, now: float) -> None:
        """It costs a flight nothing unless the panel is open, and it does not hold up a scene's first picture."""
        key = (viewport.controller.camera, viewport.size, app.scheduler.frames)
        due = key != self._compass_key and not (app.moving and now - self._status_time < _STATUS_SECONDS)
        if not self.status or (app.moving and not app.show_panel):
            app.compass = self._compass_key = None
        elif due and viewport.drawn_here and not viewport.partly_drawn:
            (ground,) = self._grounds = self._grounds or [Ground.of(viewport.scene)]
            app.compass, self._compass_key = scale_bar.compass_of(viewport, ground) if ground else None, key

    def _scene(self, layout: _Layout, app: AppState, viewport: Viewport) -> None:
        truth = app.truth
        if truth and truth.displayed is not None:
            layout.sprites.append(Sprite(truth.displayed, (0, 0, layout.width, layout.height)))
        if viewport.split.on:
            _sides(layout, viewport, truth)
        if truth:
            layout.stack_at_top(
                layout.card(_truth_caption(truth), share=None if truth.finished else round(truth.share, 2)), 0.5
            )
        if app.show_panel:
            layout.stack_at_bottom(layout.card(self.status), 0)
        else:
            key = keys.in_scene(keys.BY_ACTION["panel"], viewport.scene).labels()[0]
            label = f"Panel ({key})" if layout.width >= _NARROW_POINTS * layout.scale else ""
            height, width = text.button(label, layout.font_size).shape[:2]
            app.button_box = (layout.left, layout.bottom - height, width, height)
            layout.stack_at_bottom(text.card_with_button(label, self.status, layout.font_size, layout.room), 0)
        if any(self._grounds) and layout.room >= _SCALE_BAR_POINTS * layout.scale:
            layout.bottom -= scale_bar.LINES * layout.font_size  # in flight too, or the legends would jump
            if app.compass:
                layout.put(scale_bar.card(app.compass, layout.font_size), 1, layout.bottom)
            layout.bottom -= layout.gap
        if truth and truth.errors is not None and not truth.show_errors:
            layout.stack_at_bottom(truth.errors, 1, 1 / 3)
        for panel in self.panels:
            fit = min(0.45 * layout.room / panel.shape[1], 0.6 * layout.height / panel.shape[0])
            layout.stack_at_bottom(panel, 1, min(round(layout.scale), fit))


def _sides(layout: _Layout, viewport: Viewport, truth: GroundTruth | None) -> None:
    """The divider, and a label on each side with its filter and whatever else sets it apart."""
    columns, thickness = viewport.split.columns(layout.width), 4 * round(layout.scale)
    layout.sprites.append(Sprite(_DIVIDER, (columns[1][0] - thickness // 2, 0, thickness, layout.height)))
    left, right = viewport.settings(0), viewport.settings(1)
    names = [name for name in left.declared if name == "filter" or left[name] != right[name]]
    heights = []
    for side in (0, 1):
        lines = [f"{name} {viewport.value_text(name, side)}" for name in names]
        if truth and truth.psnr:
            lines.append(_decibels(truth.psnr[side]))
        colour = text.AMBER if side == viewport.split.active else text.WHITE
        heights.append(layout.put(layout.card("\n".join(lines), colour), side, layout.top))
    layout.top += max(heights)


def _truth_caption(truth: GroundTruth) -> str:
    if not truth.samples:
        work = (
            "Reading tiles for the truth" if truth.waiting else f"Refining to the truth, {ROUNDS[-1]} samples a pixel"
        )
        return work + ", and then the error map" * truth.show_errors
    subject = "Error map (red to yellow) against the truth" if truth.show_errors else "The truth"
    score = f": the frame has {_decibels(truth.psnr[0])}" if len(truth.psnr) == 1 else ""
    return f"{subject} at {truth.samples} samples a pixel{score}"


def _decibels(psnr: float) -> str:
    return f"PSNR {psnr:.2f} dB" if math.isfinite(psnr) else "no error"


def _loading(layout: _Layout, job: Job, now: float, previewing: bool) -> None:
    if now - job.began < _PROGRESS_DELAY_SECONDS:
        return
    names = ", ".join(map(shown_name, job.request.sources or job.request.dems))
    words = f"Opening {names}"[:200] + f"   {now - job.began:.0f} s"
    task = progress.current()
    share = None if task is None or task.share is None else round(task.share, 2)
    if previewing:
        words = f"A preview: it will sharpen, and you can fly meanwhile.   {now - job.began:.0f} s"
    card = layout.card(f"{words}\n{task.label}" if task else words, share=share, big=1 if previewing else 1.15)
    if previewing:
        layout.stack_at_bottom(card, 0)
    else:
        layout.put(card, 0.5, (layout.height - card.shape[0]) // 2)


def _help_rows(app: AppState) -> tuple[text.Row, ...]:
    scene, layout = app.viewport.scene if app.viewport else None, app.window.layout | keys.ARROWS
    rows = [text.Row("", "Mouse"), *(text.Row(gesture, brief) for gesture, _, brief in keys.MOUSE)]
    # The panel has each setting's key beside it.
    shown = (each for each in keys.TABLE if each.applies_to(scene) and not (each.setting and app.show_panel))
    for section, bindings in keys.sections(tuple(shown)).items():
        rows.append(text.Row("", section))
        for binding in bindings:
            signs = "  ".join(keys.in_scene(binding, scene).labels(layout))
            rows.append(text.Row(signs, binding.brief, commands.state(app, binding)))
    return tuple(rows)
