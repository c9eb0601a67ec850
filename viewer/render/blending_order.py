"""The order in which translucent instances are blended, once a layer is faded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.render.drawable import Instance
from viewer.render.surface import Surface

_COPLANAR = 1e-9
"""How near to a plane a centre counts as on it, as a share of the plane's size."""


def back_to_front(surfaces_of: Mapping[Instance, Sequence[Surface]], eye: Array) -> list[Instance]:
    """As in a BSP tree, the largest plane parts the others by their centres. Solids go by their nearest points.

    Whatever lies in one plane, as maps do, keeps its order.
    """
    instances = list(surfaces_of)
    corners = np.array([each.corners() for each in instances])
    centres, sizes = corners.mean(axis=1), np.ptp(corners, axis=1).max(axis=1)
    normals = {
        index: each.placement[:3, :3] @ normal / each.scale
        for index, (each, surfaces) in enumerate(surfaces_of.items())
        if surfaces and (normal := surfaces[0].geometry.normal) is not None
    }
    plane_sizes = sizes * [index in normals for index in range(len(instances))]
    ordered: list[Instance] = []
    groups = [(np.arange(len(instances)), False)]
    while groups:
        group, in_order = groups.pop()
        if in_order or len(group) < 2:
            ordered += [instances[index] for index in group]
        elif plane_sizes[plane := group[plane_sizes[group].argmax()]]:
            normal, margin = normals[plane], _COPLANAR * sizes[plane]
            nearness = (centres[group] - centres[plane]) @ normal * np.copysign(1, (eye - centres[plane]) @ normal)
            near, far = nearness > margin, nearness < -margin
            groups += [(group[near], False), (group[~(near | far)], True), (group[far], False)]
        else:
            ordered += sorted((instances[index] for index in group), key=lambda each: -each.clearance(eye))
    return ordered
