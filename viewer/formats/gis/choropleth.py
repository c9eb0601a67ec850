"""Colours for map data: one for each file, or for each class of a property's values."""

import math
from bisect import bisect_right
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.false_colour import class_colours, ramp_colours

Rows = list[tuple[str, Rgba]]

MOST_CLASSES = 7
MOST_ROWS = 16
"""Of a legend. Rarer values have colours too, but are only counted."""


def _colours(*codes: int) -> tuple[Rgba, ...]:
    return tuple(((code >> 16) / 255, (code >> 8 & 255) / 255, (code & 255) / 255, 1.0) for code in codes)


ON_PAPER = _colours(0x555555, 0xD62728, 0x1F6FD0, 0x1E9632, 0xE67800, 0x8E44AD, 0x0097A7, 0xD6408F, 0x8C564B)
"""simplestyle's grey comes first, as a base for the rest."""
ON_IMAGERY = _colours(0xFFE600, 0xFF2BD6, 0x00E5FF, 0xFF5A1F, 0xFFFFFF, 0x7CFF2B, 0xB388FF, 0x2979FF)
"""Colours that the ground seldom has."""
NO_VALUE, _UNLISTED = _colours(0xC8C8C8, 0x101318)


def classify(values: list[Any]) -> tuple[list[Rgba], Rows]:
    """Each value's colour, and the legend. Numbers fall into quantiles along a ramp; other values are categories."""
    values = [None if value == "" else value for value in values]
    numbers = {value: _number(value) for value in values if isinstance(value, str | int | float)}
    if all(value is None or isinstance(value, str | int | float) for value in values) and None not in numbers.values():
        values = [
            None if value is None or not math.isfinite(numbers[value] or 0) else numbers[value] for value in values
        ]
        colours, legend = _graded([value for value in values if value is not None])
    else:
        values = [None if value is None else str(value) for value in values]
        colours, legend = _categories(Counter(value for value in values if value is not None))
    missing: Rows = [("no value", NO_VALUE)] if None in values else []
    return [colours.get(value, NO_VALUE) for value in values], legend + missing


def _number(value: str | float) -> float | None:
    try:
        return None if isinstance(value, bool) else float(value)
    except (ValueError, OverflowError):
        return None


def _graded(values: list[float]) -> tuple[dict[Any, Rgba], Rows]:
    distinct = sorted(set(values))
    if len(distinct) <= MOST_CLASSES + 3:
        breaks, labels = distinct[1:], [_written(value) for value in distinct]
    else:
        breaks = _breaks(np.array(values))
        if len(breaks) < MOST_CLASSES // 2:  # Most features share one value.
            breaks = _breaks(np.array(distinct))
        ends = [_written(value) for value in (distinct[0], *breaks, distinct[-1])]
        labels = [f"{low} to {high}" for low, high in pairwise(ends)]
    rows = list(zip(labels, _unit(ramp_colours("viridis", np.linspace(0, 1, len(labels)))), strict=True))
    return {value: rows[bisect_right(breaks, value)][1] for value in distinct}, rows[::-1]


def _breaks(values: Array) -> list[float]:
    """Quantiles, with as few figures as keep them apart and near their places."""
    exact = np.unique(np.quantile(values, np.arange(1, MOST_CLASSES) / MOST_CLASSES))
    exact = exact[(exact > values.min()) & (exact < values.max())]
    gaps = np.diff([values.min(), *exact, values.max()])
    return [
        next(near for figures in range(1, 18) if abs((near := float(f"{value:.{figures}g}")) - value) <= slack)
        for value, slack in zip(exact, np.minimum(gaps[:-1], gaps[1:]) / 5, strict=True)
    ]


def _written(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 and (value.is_integer() or abs(value) >= 1e6) else f"{value:.7g}"


def _categories(counts: Counter[str]) -> tuple[dict[Any, Rgba], Rows]:
    """The commonest get the colours that differ most."""
    names = sorted(counts, key=lambda name: (-counts[name], name))
    colours = dict(zip(names, _unit(class_colours(len(names))), strict=True))
    legend = [(" ".join(name.split())[:40], colours[name]) for name in sorted(names[:MOST_ROWS])]
    return colours, legend + [(f"and {len(names) - MOST_ROWS:,} more", _UNLISTED)] * (len(names) > MOST_ROWS)


def _unit(colours: Array) -> list[Rgba]:
    return [(red, green, blue, alpha) for red, green, blue, alpha in (colours / 255).tolist()]
