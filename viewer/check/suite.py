"""Reading a suite of screenshot tests. docs/screenshot-tests.md gives the format."""

import re
from dataclasses import dataclass
from pathlib import Path

from viewer.core.compare import DEFAULT_THRESHOLD
from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot
from viewer.scene.tables import Table, read_table

VERSION = 1

MAX_SAMPLES = 1 << 16
"""The most samples a pixel that a case may ask for."""

_PERSPECTIVE = ("camera", "eye", "look_at", "fov", "up")
_FROM_ABOVE = ("flat", "window")
_SHORTHANDS = ("filter", "background", "unlit")
_SHARED = (
    *("source", "elevation", "size", "samples", "threshold", "min_psnr", "opengl", "software", "set"),
    *_PERSPECTIVE,
    *_FROM_ABOVE,
    *_SHORTHANDS,
)
_SIZE = re.compile(r"([1-9]\d{0,8})[xX]([1-9]\d{0,8})")
_NOT_IN_FILE_NAMES = re.compile(r'[\x00-\x1f<>:"/\\|?*]')


@dataclass(frozen=True, eq=False)
class Case:
    suite: Path
    name: str
    request: Request
    shot: Shot
    size: tuple[int, int]
    samples: int
    threshold: float
    reference: Path
    opengl: float  # the lowest version that can draw it
    min_psnr: float | None = None  # if given, the reference is a truth to come this near to, in dB
    software: bool = False  # only a software renderer draws it this way


@dataclass(frozen=True, eq=False)
class BrokenCase:
    """A case that could not be read. It is reported in its turn, and the others still run."""

    suite: Path
    name: str
    error: InputError


def read_suite(path: Path) -> list[Case | BrokenCase]:
    top = read_table(path)
    top.require_version(VERSION)
    defaults = top.allow("version", "defaults", "case").table("defaults").allow(*_SHARED)
    settings = _settings(defaults, default_settings())
    cases: list[Case | BrokenCase] = []
    taken: dict[str, str] = {}
    for number, table in enumerate(top.tables("case"), 1):
        name = f"case {number}"
        try:
            if "name" in table:
                name = table.text("name")
            table.allow("name", "reference", "inherit", *_SHARED)
            _claim_name(table, taken)
            if table.get("inherit", table.flag, True):
                cases.append(_read_case(path, _with_defaults(table, defaults), _settings(table, settings)))
            else:
                cases.append(_read_case(path, table, _settings(table, default_settings())))
        except InputError as error:
            cases.append(BrokenCase(path, name, error))
    if not cases:
        raise InputError(f"{path}: the suite has no cases. Add a [[case]] table with a name and a source.")
    return cases


def file_stem(name: str) -> str:
    """A case's name as a file name that is valid on every system and stays in its folder."""
    return _NOT_IN_FILE_NAMES.sub("_", name)


def _claim_name(table: Table, taken: dict[str, str]) -> None:
    """Refuse two names that would share one default reference, on any file system."""
    name = table.text("name")
    stem = file_stem(name).casefold()
    if stem in taken:
        raise table.error("name", f"an earlier case is called {taken[stem]}. Give this one another name.")
    taken[stem] = name


def _with_defaults(table: Table, defaults: Table) -> Table:
    """A case's own kind of viewpoint replaces the default one, so that a suite can mix them."""
    replaced: list[str] = []
    if "window" in table or table.get("flat", table.flag):
        replaced += _PERSPECTIVE + _FROM_ABOVE
    if any(key in table for key in _PERSPECTIVE):
        replaced += _FROM_ABOVE
    if "camera" in table:
        replaced += ("eye", "look_at")
    return table.over(defaults, without=replaced)


def _read_case(path: Path, table: Table, settings: Settings) -> Case:
    name, elevation = table.text("name"), table.get("elevation", table.texts, [])
    sources = table.get("source", table.texts, []) if elevation else table.texts("source")
    reference = table.get("reference", table.text, f"{file_stem(name)}.png").replace("\\", "/")
    if not reference.lower().endswith(".png") or reference.startswith("//"):
        raise table.error("reference", f"{reference} cannot be a reference. Name a local file that ends in .png.")
    return Case(
        suite=path,
        name=name,
        request=Request(tuple(map(table.locate, sources)), settings, tuple(map(table.locate, elevation))),
        shot=_shot(table),
        size=_size(table),
        samples=table.get("samples", table.whole, 0, low=0, high=MAX_SAMPLES),
        threshold=table.get("threshold", table.number, DEFAULT_THRESHOLD, low=0, high=1),
        reference=path.parent / reference,
        opengl=table.get("opengl", table.number, 4.1, low=4.1, high=4.6),
        min_psnr=table.get("min_psnr", table.number, low=1, high=100),
        software=table.get("software", table.flag, False),
    )


def _settings(table: Table, inherited: Settings) -> Settings:
    settings = inherited.changed({})
    for key in _SHORTHANDS:
        if key in table:
            with table.blame(key):
                settings[key] = table.value(key)
    table.table("set").apply(settings)
    return settings


def _shot(table: Table) -> Shot:
    flat, window = table.get("flat", table.flag, False), table.get("window", table.numbers, count=4)
    for key in _PERSPECTIVE:
        if key in table and (flat or window):
            raise table.error(key, f"flat and window look straight down. Leave out {key}.")
    eye, look_at, up = (table.get(key, table.vector) for key in ("eye", "look_at", "up"))
    return Shot(table.get("camera", table.text), eye, look_at, table.get("fov", table.number), up, flat, window)


def _size(table: Table) -> tuple[int, int]:
    def parse(value: object) -> re.Match[str] | None:
        return _SIZE.fullmatch("x".join(map(str, value)) if isinstance(value, list) else str(value))

    found = parse(table.value("size", 'a size such as [640, 360] or "640x360"', parse)) if "size" in table else None
    return (int(found[1]), int(found[2])) if found else DEFAULT_SIZE
