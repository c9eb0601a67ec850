"""A drawing's nodes as the flat tables that the compiled code reads."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, premultiply
from viewer.core.drawing import BLEND_MODES, Figure, Group, Node, Transform, invert
from viewer.textures.vector.outline.batch import outline
from viewer.textures.vector.packed import FULL
from viewer.textures.vector.packer import faces

PaintOf = Callable[[Figure], tuple[int, bool] | None]
"""For a figure that is not one colour: its paint's number and whether that is opaque; None if it shows nothing."""

_NEVER = np.iinfo(np.int64).max
_MODES = {name: number for number, name in enumerate(BLEND_MODES)}


class Flattened:
    """Figures in painter's order, their tables, and their edges."""

    def __init__(self, figures: list[Figure], layers: faces.Layers, to_root: Transform) -> None:
        self.figures, self.layers, self._to_root = figures, layers, to_root

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """Edges turned to run downwards, and their tags. `del` drops them until they are next needed."""
        outlines = outline(self.figures, self._to_root)
        self.layers.figures[:, faces.FITTED] = outlines.fitted
        edges, rising = outlines.edges, outlines.edges[:, 1] > outlines.edges[:, 5]
        for start, end in ((0, 4), (1, 5)):
            a, b = edges[:, start], edges[:, end]
            edges[:, start], edges[:, end] = np.where(rising, b, a), np.where(rising, a, b)
        tags = np.stack([np.repeat(np.arange(len(self.figures)), np.diff(outlines.starts)), 1 - 2 * rising], axis=1)
        return edges, tags.astype(np.int64, copy=False)


class _Place(NamedTuple):
    """What the groups round a node mean for it."""

    group: int = 0
    first: int = 0  # the group's first figure
    unit: int = -1  # the first figure of the outermost group that is more than a clip
    clips_from: int = -1
    in_mask: bool = False
    translucent: bool = False
    blended: bool = False
    veils: bool = True


class _Tables:
    def __init__(self, paint_of: PaintOf, pixel: float, draws_lines: bool) -> None:
        self.paint_of, self.pixel, self.draws_lines = paint_of, pixel, draws_lines
        self.figures: list[Figure] = []
        self.rows: list[tuple[int, ...]] = []
        self.colours: list[tuple[float, ...]] = []
        self.groups = [[0, 0, 0, faces.PLAIN, 0]]
        self.opacities = [1.0]

    def add(self, nodes: Iterable[Node], place: _Place) -> None:
        for node in nodes:
            if node.opacity <= 0:
                continue
            if isinstance(node, Figure):
                self._add_figure(node, place)
                continue
            blends = node.blend == "normal" and any(map(_blends, node.children))
            if node.mask is None and node.opacity >= 1 and node.blend == "normal" and not (blends and node.isolated):
                self.add(node.children, place)
            elif blends and not node.isolated:
                self.add(_isolated_parts(node), place)
            else:
                self._add_group(node, place)

    def _add_group(self, node: Group, place: _Place) -> None:
        first, mode = len(self.figures), _MODES[node.blend]
        only_clips = node.opacity >= 1 and not mode and _is_clip(node)
        number = self._open(place.group, faces.PLAIN if node.mask is None else faces.MASKED, node.opacity, mode)
        inner = place._replace(
            group=number,
            first=first,
            unit=first if place.unit < 0 and not only_clips else place.unit,
            translucent=place.translucent or not only_clips,
            blended=place.blended or mode > 0,
        )
        self.add(node.children, inner)
        if node.mask is not None:
            mask = self._open(number, faces.LUMINANCE_MASK if node.luminance else faces.ALPHA_MASK, 1.0, 0)
            clips_from = first if inner.unit < 0 and not place.in_mask else place.clips_from
            inner = inner._replace(group=mask, first=len(self.figures), clips_from=clips_from, in_mask=True)
            self.add(node.mask, inner._replace(veils=place.veils and not node.luminance))
            self.groups[mask][faces.END] = len(self.figures)
        self.groups[number][faces.END] = len(self.figures)

    def _open(self, parent: int, role: int, opacity: float, mode: int) -> int:
        self.groups.append([parent, self.groups[parent][faces.DEPTH] + 1, 0, role, mode])
        self.opacities.append(min(opacity, 1.0))
        return len(self.groups) - 1

    def _add_figure(self, figure: Figure, place: _Place) -> None:
        opacity, mode = min(figure.opacity, 1.0), _MODES[figure.blend]
        if isinstance(figure.paint, tuple):
            paint, colour = -1, (*figure.paint[:3], figure.paint[3] * opacity)
            if colour[3] <= 0:
                return
        elif numbered := self.paint_of(figure):
            paint, colour = numbered[0], (opacity, opacity, opacity, float(numbered[1]))
        else:
            return
        if figure.stroke and figure.stroke.in_pixels and (place.in_mask or not self.draws_lines):
            a, b, c, d, _, _ = invert(figure.transform) or (0,) * 6
            width = figure.stroke.width * self.pixel * abs(a * d - b * c) ** 0.5
            figure = replace(figure, stroke=replace(figure.stroke, width=width, in_pixels=False))
        opaque, simple = colour[3] >= 1 and opacity >= 1 and not mode, paint < 0 and not mode and not place.blended
        layering = faces.OPAQUE if opaque and not place.translucent else faces.TRANSLUCENT
        self.rows.append(
            (
                figure.even_odd and figure.stroke is None,
                place.group,
                mode,
                place.in_mask,
                paint,
                place.first if opaque else _NEVER,
                len(self.figures) if place.unit < 0 else place.unit,
                place.clips_from,
                layering if simple else faces.LOWEST_ONLY,
                simple and place.veils,
            )
        )
        self.figures.append(figure)
        self.colours.append(colour)


def _blends(node: Node) -> bool:
    """Whether a node has a blend mode that acts on what lies under it."""
    return node.blend != "normal" or (
        isinstance(node, Group) and not node.isolated and any(map(_blends, node.children))
    )


def _isolated_parts(group: Group) -> Iterator[Node]:
    """A group whose children blend with what lies under it, as a run of groups that each carry its mask."""
    for blends, run in itertools.groupby(group.children, _blends):
        if not blends:
            yield replace(group, children=tuple(run))
            continue
        for child in run:
            if child.blend != "normal":
                alone = replace(child, blend="normal")
                yield replace(group, children=(Group((alone,), isolated=True),), blend=child.blend)
            else:
                assert isinstance(child, Group)
                yield replace(group, children=tuple(_isolated_parts(child)))


def _is_clip(group: Group) -> bool:
    """Whether its mask keeps all or nothing of each point."""

    def is_solid(node: Node) -> bool:
        if isinstance(node, Group):
            return node.opacity >= 1 and _is_clip(node) and all(map(is_solid, node.children))
        return node.opacity >= 1 and isinstance(node.paint, tuple) and node.paint[3] >= 1

    return group.mask is None or (not group.luminance and all(map(is_solid, group.mask)))


def flatten(nodes: Iterable[Node], to_root: Transform, paint_of: PaintOf, pixel: float, draws_lines: bool) -> Flattened:
    """A stroke in pixels has no edges. In a mask, or unless `draws_lines`, each of its pixels becomes `pixel` units."""
    tables = _Tables(paint_of, pixel, draws_lines)
    tables.add(nodes, _Place())

    figures = np.zeros((len(tables.figures), faces.CODE + 1), np.int64)
    figures[:, : faces.FITTED] = np.array(tables.rows, np.int64).reshape(-1, faces.FITTED)
    colours = np.clip(np.array(tables.colours, float).reshape(-1, 4), 0, 1)
    flat = figures[:, faces.PAINT] < 0
    # An opaque colour outside every group is a face as it stands.
    plain = flat & (colours[:, 3] == 1) & (figures[:, faces.GROUP] == 0) & (figures[:, faces.BLEND] == 0)
    figures[plain, faces.CODE] = (decode(colours[plain]) * FULL + 0.5).astype("<u2").view("<i8")[:, 0]
    colours[flat] = premultiply(colours[flat])

    layers = faces.Layers(figures, colours, np.array(tables.groups, np.int64), np.array(tables.opacities))
    return Flattened(tables.figures, layers, to_root)
