"""The rasters of a landscape as layers. They are one pyramid, which is stacked again when their states change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from viewer.core import stack
from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid
from viewer.formats.gis.addresses import is_address, shown_name
from viewer.render.layers import Layer, LayerState

_BARE_COLOUR = (170, 170, 170, 255)


@dataclass(frozen=True, eq=False)
class Raster(stack.Layer):
    name: str = ""  # if the scene file gives it one


class BareGround(Pyramid):
    """It stands in when every raster is switched off, so that hills, drapes and buildings still show."""

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        return np.full((height, width, 4), _BARE_COLOUR, np.uint8)

    def adds_detail(self, level: int, places: Array, side: int) -> Array:
        return np.zeros(len(places), bool)


class ImageryLayers:
    """`opened` is the stack of the rasters in their first states."""

    def __init__(self, opened: Pyramid, rasters: Sequence[Raster]) -> None:
        self._opened, self._rasters = opened, rasters
        self.layers = [
            Layer(each.name or layer_name(each.pyramid.name), "imagery", True, LayerState(each.visible, each.opacity))
            for each in rasters
        ]
        self._states = self._first_states = [layer.initial for layer in self.layers]
        self._pyramid = opened

    def pyramid(self) -> Pyramid:
        """In the states that are being drawn: the same one until they change. Only `opened` is to be closed."""
        if (states := [layer.drawn for layer in self.layers]) != self._states:
            self._states, self._pyramid = states, self._stacked(states)
        return self._pyramid

    def _stacked(self, states: list[LayerState]) -> Pyramid:
        opened = self._opened
        if states == self._first_states:
            return opened
        if not any(state.visible for state in states):
            return BareGround(opened.name, opened.grid, False, opened.cache)
        if states == [LayerState()]:
            return self._rasters[0].pyramid
        pairs = zip(self._rasters, states, strict=True)
        return stack.Stack([replace(each, opacity=to.opacity, visible=to.visible) for each, to in pairs], opened.grid)


def layer_name(source: str) -> str:
    """The name of its file, wherever that lies; or a tile server's host."""
    name = shown_name(source)
    return (urlsplit(name).hostname if is_address(name) and "{" in name else None) or Path(name).name
