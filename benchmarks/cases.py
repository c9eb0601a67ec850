"""The files and views that a technique's timings and its picture quality are both measured on."""

from pathlib import Path

from benchmarks.truth.pinhole import Pinhole

RASTER: dict[str, object] = {"vector.as_raster": 8192}
TRUE_WIDTHS: dict[str, object] = {"vector.min_width": 0}
"""A drawing's baseline: its own raster, under the default filter, which beats llvmpipe's anisotropic one."""
RELIEF_VIEWS = ("steep", "middle", "grazing")


def pages(data: Path) -> list[Path]:
    """Airport diagrams and CAD sheets."""
    return sorted([*data.glob("vector/airports/*.pdf"), *data.glob("vector/cad/*.pdf")])


def page_views(width: float, height: float) -> dict[str, Pinhole]:
    """The whole page from 55 degrees above it, its middle from 30, and a view along it from 14."""

    def at(x: float, y: float, z: float) -> tuple[float, float, float]:
        return x * width, y * height, z * height

    return {
        "steep": Pinhole(at(0.5, -0.25, 1.05), at(0.5, 0.48, 0)),
        "middle": Pinhole(at(0.45, 0.1, 0.23), at(0.5, 0.5, 0)),
        "grazing": Pinhole(at(0.39, 0.1, 0.067), at(0.52, 0.35, 0)),
    }


def materials(data: Path) -> list[Path]:
    return sorted(path for path in (data / "materials").iterdir() if path.is_dir())


def relief_filters() -> dict[str, tuple[dict[str, object], int]]:
    """The settings and the `--samples` of each way to draw a relief. Plain supersampling is among the baselines."""
    names = ("nearest", "bilinear", "trilinear", "aniso", "ewa", "ewa-visible", "ewa-visible-fast", "best")
    filters: dict[str, tuple[dict[str, object], int]] = {f"`{name}`": ({"filter": name}, 0) for name in names}
    filters["`aniso`, sharpened by `lod=0.5`"] = {"filter": "aniso", "lod": 0.5}, 0
    return filters | {f"`--samples {count}`": ({}, count) for count in (2, 3)}
