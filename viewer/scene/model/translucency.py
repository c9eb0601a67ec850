"""The order in which a model's translucent batches are drawn, for both renderers.

They are blended from the farthest, without writing depth, so a mistake in the order can tint wrongly but never hides
anything. Their opaque parts, such as a leaf's or a decal's, go into the depth before all that. The rest of them goes
in afterwards, for the cursor and the overlays.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, TypeVar

from viewer.core.mesh import BLENDED, Material

T = TypeVar("T")

Stage = Literal["opaque", "solid parts", "blended", "depth"]

SOLID = 0.995
"""The least alpha that hides what lies behind it."""


def stages(
    batches: Iterable[T], material: Callable[[T], Material], distance: Callable[[T], float]
) -> Iterator[tuple[T, Stage]]:
    blended = []
    for batch in batches:
        if material(batch).is_blended:
            blended.append(batch)
        else:
            yield batch, "opaque"
    blended.sort(key=distance, reverse=True)
    yield from ((batch, "solid parts") for batch in blended if _may_hide(material(batch)))
    yield from ((batch, "blended") for batch in blended)
    yield from ((batch, "depth") for batch in blended)


def cutoff_at(stage: Stage, material: Material) -> float | None:
    """The alpha under which nothing is drawn."""
    return SOLID if stage == "solid parts" else BLENDED if material.is_blended else material.alpha_cutoff


def _may_hide(material: Material) -> bool:
    shading = material.shading
    all_clear = shading and shading.transmission and not {"transmission", "metalness"} & shading.maps.keys()
    return material.opacity >= SOLID and not all_clear
