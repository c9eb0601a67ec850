"""What is written over the picture, and where: status, panels, labels, notices, progress and help."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from viewer.app import commands, keys, text
from viewer.app.loading import Job
from viewer.app.overlay import Sprite
from viewer.app.stage import Stage
from viewer.app.truth import ROUNDS, Truth
from viewer.core import progress
from viewer.core.arrays import Array

if TYPE_CHECKING:
    from viewer.app.application import Application

_TEXT_POINTS = 14
_QUIET_SECONDS = 0.15
_DIVIDER = np.array([[(0, 0, 0, 160), *[(255, 255, 255, 255)] * 2, (0, 0, 0, 160)]], np.uint8)

_READOUT_SECONDS = 0.25
"""How often the status is read while frames follow each other. Faster could not be read, and would cost more."""


class _Page:
    """Sprites, stacked down from the top of the window and up from its bottom."""

    def __init__(self, size: tuple[int, int], scale: float) -> None:
        (self.width, self.height), self.scale = size, scale
        self.type_size, self.gap = round(_TEXT_POINTS * scale), round(6 * scale)
        self.top, self.bottom = self.gap, self.height - self.gap
        self.sprites: list[Sprite] = []

    def card(self, words: str, colour: text.Colour = text.WHITE, share: float | None = None, big: float = 1) -> Array:
        return text.card(words, round(self.type_size * big), self.width - 2 * self.gap, colour, share)

    def put(self, pixels: Array, across: float, top: int, zoom: float = 1.0) -> int:
        """`across` runs from 0, at the left margin, to 1, at the right. Gives the height that was used."""
        width, height = max(round(pixels.shape[1] * zoom), 1), max(round(pixels.shape[0] * zoom), 1)
        left = self.gap + round(across * (self.width - 2 * self.gap - width))
        self.sprites.append(Sprite(pixels, (left, top, width, height)))
        return height + self.gap

    def hang(self, pixels: Array, across: float) -> None:
        self.top += self.put(pixels, across, self.top)

    def stand(self, pixels: Array, across: float, zoom: float = 1.0) -> None:
        self.bottom -= self.put(pixels, across, self.bottom - round(pixels.shape[0] * zoom), zoom)


class Hud:
    def __init__(self) -> None:
        self.status = ""
        self.panels: list[Array] = []
        self._read_at = -math.inf
        self._read_for: object = None

    def sprites(self, app: Application, now: float) -> list[Sprite]:
        page, notices = _Page(app.window.size, app.window.scale), app.notices.current(now)
        if app.stage:
            self._read(app, app.stage, now)
            self._scene(page, app.stage, app.truth)
        if app.show_help:
            room = (page.width - 2 * page.gap, page.bottom - page.top)
            page.put(text.sheet(_help_rows(app), page.type_size, room), 0, page.top)
        if app.loader.wanted:
            _loading(page, app.loader.wanted, now)
        for notice in notices:
            if notice.kind == "flash":
                page.hang(page.card(notice.text, big=1.3), 1 if app.show_help else 0.5)
            else:
                page.hang(page.card(notice.text, text.RED if notice.kind == "error" else text.AMBER), 0)
        return page.sprites

    def _read(self, app: Application, stage: Stage, now: float) -> None:
        state = (stage.scene, app.painter.frames, app.controls.cursor)
        if stage.half_drawn or state == self._read_for or (app.moving and now - self._read_at < _READOUT_SECONDS):
            return
        self._read_for, self._read_at = state, now
        point = stage.pick(app.controls.cursor)
        facts = ["compiling" if app.painter.seconds is None else f"{app.painter.seconds * 1000:.1f} ms"]
        if stage.picture and not stage.sharp:
            facts[0] += f" at {stage.picture.size[1] / stage.size[1]:.0%}"
        facts += [f"GPU {stage.renderer.gpu.bytes / 2**20:.1f} MB", f"filter {stage.shown('filter')}", "H for keys"]
        self.status = "\n".join([*stage.renderer.status(point), "  |  ".join(facts)])
        # A panel that has not changed keeps its array, and so its texture.
        fresh = stage.renderer.legends(point)
        self.panels = [next((old for old in self.panels if np.array_equal(old, new)), new) for new in fresh]

    def _scene(self, page: _Page, stage: Stage, truth: Truth | None) -> None:
        if truth and truth.backdrop is not None:
            page.sprites.append(Sprite(truth.backdrop, (0, 0, page.width, page.height)))
        if stage.split.on:
            _sides(page, stage, truth)
        if truth:
            page.hang(page.card(_verdict(truth), share=None if truth.finished else round(truth.share, 2)), 0.5)
        page.stand(page.card(self.status), 0)
        if truth and truth.errors is not None and not truth.show_errors:
            page.stand(truth.errors, 1, 1 / 3)
        for panel in self.panels:
            fit = min(0.45 * page.width / panel.shape[1], 0.6 * page.height / panel.shape[0])
            page.stand(panel, 1, min(round(page.scale), fit))


def _sides(page: _Page, stage: Stage, truth: Truth | None) -> None:
    """The divider, and a label on each side with its filter and whatever else sets it apart."""
    columns, thickness = stage.split.columns(page.width), 4 * round(page.scale)
    page.sprites.append(Sprite(_DIVIDER, (columns[1][0] - thickness // 2, 0, thickness, page.height)))
    left, right = stage.settings(0), stage.settings(1)
    names = [name for name in left.declared if name == "filter" or left[name] != right[name]]
    heights = []
    for side in (0, 1):
        lines = [f"{name} {stage.shown(name, side)}" for name in names]
        if truth and truth.psnr:
            lines.append(_decibels(truth.psnr[side]))
        colour = text.AMBER if side == stage.split.active else text.WHITE
        heights.append(page.put(page.card("\n".join(lines), colour), side, page.top))
    page.top += max(heights)


def _verdict(truth: Truth) -> str:
    if not truth.samples:
        return (
            "Reading tiles for the truth" if truth.waiting else f"Refining to the truth, {ROUNDS[-1]} samples a pixel"
        )
    subject = "Error map (red to yellow) against the truth" if truth.show_errors else "The truth"
    score = f": the frame has {_decibels(truth.psnr[0])}" if len(truth.psnr) == 1 else ""
    return f"{subject} at {truth.samples} samples a pixel{score}"


def _decibels(psnr: float) -> str:
    return f"PSNR {psnr:.2f} dB" if math.isfinite(psnr) else "no error"


def _loading(page: _Page, job: Job, now: float) -> None:
    if now - job.began < _QUIET_SECONDS:
        return
    words = f"Opening {', '.join(job.request.sources) or job.request.elevation}"[:200] + f"   {now - job.began:.0f} s"
    task = progress.current()
    share = None if task is None or task.share is None else round(task.share, 2)
    card = page.card(f"{words}\n{task.label}" if task else words, share=share, big=1.15)
    page.put(card, 0.5, (page.height - card.shape[0]) // 2)


def _help_rows(app: Application) -> tuple[text.Row, ...]:
    scene = app.stage.scene if app.stage else None
    rows = [text.Row("", "Mouse"), *(text.Row(*gesture) for gesture in keys.MOUSE)]
    for section, bindings in keys.sections(tuple(each for each in keys.TABLE if each.applies_to(scene))).items():
        rows.append(text.Row("", section))
        rows += [text.Row(each.label, each.help, commands.state(app, each)) for each in bindings]
    return tuple(rows)
