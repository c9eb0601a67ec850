"""An illumination map turned into a coarse mesh and atlases, step by step."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from viewer.atlases.bake import bake, page_coordinates
from viewer.atlases.baker import Baker
from viewer.atlases.charts import Charts, grow_charts
from viewer.atlases.density import DensityEstimator
from viewer.atlases.fitting import divide, fit, safe_levels
from viewer.atlases.leaks import Repair, repair_leaks
from viewer.atlases.meshes import make_meshes
from viewer.atlases.options import Options
from viewer.atlases.pieces import parameterise
from viewer.atlases.raster import FineMesh
from viewer.atlases.report import Report, texel_usage
from viewer.atlases.simplify import Simplifier, default_tolerance, texture_classes
from viewer.atlases.surface import WeldedMesh, weld
from viewer.atlases.textures import pack_mipmaps
from viewer.atlases.tone_table import ToneTable
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.exposure import choose_tone
from viewer.core.mesh import Material, Mesh, Model, Page
from viewer.core.progress import progress
from viewer.core.tone import Tone
from viewer.core.workers import side_by_side

_JUMP = 16  # 8-bit levels: a chart ends where the light differs by more on the two sides of an edge
_TEXELS_A_CHART = 400  # with fewer, the borders at such jumps cost more than they keep
_WIDEST_ANGLE = 80.0


@dataclass(frozen=True, eq=False)
class Conversion:
    model: Model
    report: Report


def convert(source: Mesh, options: Options | None = None, name: str = "the mesh") -> Conversion:
    """An illumination map as a coarse mesh and atlases. `name` stands for it in errors."""
    options = options or Options()
    with progress("Making atlases", 100) as task:
        surface, tone = side_by_side(
            partial(weld, source), partial(choose_tone, source, options.tone_map, options.white)
        )
        if not surface.areas[surface.wanted].any():
            raise InputError(f"{name}: none of its triangles has any area. Check the export's units and precision.")
        task.advance(8)
        # Separate light is shown at any exposure, so it is judged through a curve that does not clip.
        tones = ToneTable(Tone("photographic", tone.white) if options.separate else tone)
        used = () if options.separate or source.uvs is None else np.flatnonzero(np.bincount(source.material_of))
        (charts, simplifier), survey, mipmaps = side_by_side(
            partial(_chart_and_merge, source, surface, tones, options),
            lambda: source.survey((surface.points, surface.point_of)) if source.photometric else None,
            partial(pack_mipmaps, [source.materials[index] for index in used]),
        )
        task.advance(30)

        tolerance = default_tolerance(surface) if options.tolerance is None else options.tolerance
        repair, (number, axes, whole) = side_by_side(
            partial(_repair, source, surface, charts, simplifier.corners(), options),
            lambda: parameterise(simplifier.coarsen(tolerance), charts),
        )
        charts = Charts(number[charts.of], axes, charts.border)
        fine = replace(repair.fine, chart_of=number[repair.fine.chart_of])
        levels = safe_levels(len(charts), options)
        if levels is None:
            raise _too_many(name, len(charts), options)
        task.advance(15)

        materials = _chart_materials(source, surface, charts)
        baked = [Material(diffuse=(0.5, 0.5, 0.5))] * len(charts) if options.separate else materials
        baker = Baker(fine, charts.axes, baked, tones, mipmaps)
        estimator = DensityEstimator(baker, whole, surface.size, options.budget, options.threshold)
        (pieces, demand), readings = side_by_side(
            partial(divide, whole, charts.axes, estimator, levels, options, task),
            lambda: survey and survey.readings(charts.of),
        )
        packing = fit(pieces, demand, levels, options)
        if packing is None:
            raise _too_many(name, len(charts), options)
        task.advance(7)
        pictures, lights = bake(baker, pieces, packing, 3 if options.separate else 1, task, 25)

    for picture in pictures if all(material.alpha_cutoff is None for material in materials) else ():
        picture[..., 3] = 255
    coordinates = page_coordinates(pieces, packing)
    meshes = make_meshes(pieces, packing.places[:, 0], coordinates, materials, None if options.separate else pictures)
    model = Model(meshes, [Page(light) for light in lights], tone, options.separate, source.photometric, readings)
    sizes = tuple((light.shape[1], light.shape[0]) for light in lights)
    figures = texel_usage(pieces, packing, demand.full, materials)
    counts = len(source.triangles), model.triangle_count, len(charts)
    return Conversion(model, Report(*counts, sizes, *figures, levels, tone, repair.buried, repair.split, readings))


def _chart_and_merge(
    source: Mesh, surface: WeldedMesh, tones: ToneTable, options: Options
) -> tuple[Charts, Simplifier]:
    classes = texture_classes(source, surface) if options.separate else None
    charts = _chart(source, surface, classes, tones, options)
    return charts, Simplifier(source, surface, charts, classes)


def _repair(source: Mesh, surface: WeldedMesh, charts: Charts, occluding: Array, options: Options) -> Repair:
    uvs = np.zeros((len(source.lux), 2)) if source.uvs is None else source.uvs
    fine = FineMesh(np.column_stack([source.positions, source.lux, uvs]), source.triangles, charts.of, charts.border)
    return repair_leaks(fine, surface, occluding, options.budget) if options.leak_repair else Repair(fine)


def _chart(source: Mesh, surface: WeldedMesh, classes: Array | None, tones: ToneTable, options: Options) -> Charts:
    """Charts end at a change of material and, unless that makes too many, at a jump in the light."""
    links = surface.across.copy()
    edges = np.flatnonzero(links >= 0).astype(np.int32)
    others = links[edges]

    def cut(where: Array) -> None:
        links[edges[where]] = links[others[where]] = -1

    cut(source.material_of[edges // 3] != source.material_of[others // 3])
    # An edge's first vertex is the last of the same edge in the neighbouring triangle.
    here, there = source.triangles.ravel()[edges], np.roll(source.triangles, -1, axis=1).ravel()[others]
    split = np.flatnonzero(here != there)
    here, there = here[split], there[split]
    if classes is not None:
        cut(split[classes[here] != classes[there]])
    unbroken, levels = links.copy(), tones.levels(source.lux / 2)
    red, green, blue = (np.abs(levels.take(here, axis=0) - levels.take(there, axis=0)) > _JUMP).T
    cut(split[red | green | blue])

    charts = grow_charts(surface, links, options.chart_angle)
    if len(charts) * _TEXELS_A_CHART > options.budget:
        charts = grow_charts(surface, unbroken, options.chart_angle)
    if safe_levels(len(charts), options) is None:
        charts = grow_charts(surface, unbroken, _WIDEST_ANGLE)
    return charts


def _chart_materials(source: Mesh, surface: WeldedMesh, charts: Charts) -> list[Material]:
    """Each chart's material. A sheet that is lit on both sides must show each from its own side alone."""
    index, backed = np.zeros(len(charts) + 1, np.int64), np.zeros(len(charts) + 1, bool)
    index[charts.of] = source.material_of
    backed[charts.of[surface.backed]] = True
    plain = [m if source.uvs is not None else replace(m, texture=None) for m in source.materials]
    one_sided = [replace(material, double_sided=False) for material in plain]
    return [(one_sided if back else plain)[i] for i, back in zip(index[:-1].tolist(), backed[:-1], strict=True)]


def _too_many(name: str, charts: int, options: Options) -> InputError:
    return InputError(
        f"{name}: its {charts:,} charts do not fit {options.max_atlases} atlases of {options.side} px. "
        "Raise --max-atlases or --atlas-size."
    )
