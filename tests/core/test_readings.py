import numpy as np
import pytest

from viewer.core.mesh import Material, Mesh
from viewer.core.readings import Readings


def strip(heights, lux, materials):
    """Unwelded squares in a row along x, with `heights` and `lux` at the lines between them."""
    ends = [(x + dx, y) for x in range(len(materials)) for dx, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return Mesh(
        np.array([(x, y, heights[x]) for x, y in ends], float),
        (4 * np.arange(len(materials))[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3),
        colours=np.array([(lux[x],) * 3 for x, _ in ends], np.float32),
        materials=(Material("wood"), Material("rug")),
        material_of=np.repeat(materials, 2),
    )


def test_a_surface_ends_at_a_crease_or_another_material():
    mesh = strip([0, 0, 0, 0, 3], [100, 300, 300, 700, 900], [0, 0, 1, 1])
    readings = Readings.from_stored(mesh.survey().readings(np.zeros(8, int)).stored())
    found = [(each.material, each.least, each.mean, each.greatest) for each in readings.surfaces]
    assert found == [("rug", 700, 800, 900), ("wood", 100, 250, 300), ("rug", 300, 500, 700)]
    assert readings.whole.mean == pytest.approx((1000 + 800 * 10**0.5) / (3 + 10**0.5))
    assert str(readings.surfaces[1]) == "min 100, mean 250, max 300 lux, uniformity 0.40"
    assert readings.at(0, np.array([-1, 0, 0.3])) is readings.surfaces[0] and readings.at(1, np.ones(3)) is None


def test_darkness_has_no_uniformity():
    assert strip([0, 0], [0, 0], [0]).survey().readings().whole.uniformity == 0


def test_a_floor_with_a_cupboard_is_also_reported_without_what_that_hides():
    mesh = strip([0] * 5, [0, 200, 400, 400, 600], [0] * 4)
    readings = Readings.from_stored(mesh.survey().readings().stored())
    for reading in (readings.whole, *readings.surfaces):
        assert str(reading) == "min 0, mean 325, max 600 lux, uniformity 0.00 (0.50 over the 75% that is lit)"
        lit = {"lit_share": 0.75, "lit_lux_min": 200, "lit_lux_mean": 400, "lit_uniformity": 0.5}
        assert reading.figures().items() > lit.items()
