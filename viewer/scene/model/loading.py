"""From files to a drawable. An illumination map's atlases are made on first use, and kept in the cache."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from viewer import __version__
from viewer.atlases.options import Options
from viewer.core import cache
from viewer.core.exposure import choose_tone
from viewer.core.mesh import FORMAT_VERSION, Z_TO_Y_UP, Mesh, Model
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.core.tone import Tone
from viewer.formats.mesh.document import Document
from viewer.formats.mesh.reading import read_document
from viewer.scene.model.drawable import ModelDrawable


def open_model(path: Path, settings: Settings, original: Path | None = None) -> ModelDrawable:
    """Any mesh file. `original` is the illumination map that an exported file was made from."""
    document = document_at(path, settings)
    return drawable_of(path, document, settings, read_document(original, colours_are_light=True) if original else None)


def document_at(path: Path, settings: Settings) -> Document:
    return read_document(path, colours_are_light=settings["vertex_colours"] == "light")


def drawable_of(path: Path, document: Document, settings: Settings, original: Document | None = None) -> ModelDrawable:
    source = document.illumination

    def model() -> Model:
        return document.model if source is None else cached_atlases(source, path, settings["light.separate"])

    def vertices() -> Model:
        lit = per_vertex(original or document, document.model.tone)
        return (
            replace(lit, meshes=[mesh.transformed(Z_TO_Y_UP) for mesh in lit.meshes]) if document.model.turned else lit
        )

    drawable = ModelDrawable(str(path), settings, model, vertices if original or source else None)
    drawable.viewpoints = document.viewpoints
    drawable.files = [path, *document.links, *(original.links if original else ())]
    return drawable


def cached_atlases(source: Mesh, path: Path, separate: bool) -> Model:
    """What `texelscope atlas` makes of it by default."""
    options = Options(separate=separate)
    build = partial(bake, source, path, options)
    return cache.cached(_entry_name(source, options), ".glb", build, lambda entry: read_document(entry).model)


def needs_baking(document: Document, settings: Settings) -> bool:
    """Whether opening it would make atlases."""
    if document.illumination is None or settings["light.original"]:
        return False
    return not cache.copies(_entry_name(document.illumination, Options(separate=settings["light.separate"])), ".glb")


def _entry_name(source: Mesh, options: Options) -> str:
    return cache.key("atlases with readings of the lit part", __version__, FORMAT_VERSION, options, *_content(source))


def bake(source: Mesh, path: Path, options: Options, output: Path) -> None:
    from viewer.atlases.conversion import convert
    from viewer.formats.mesh.writers import write_model

    model = convert(source, options, str(path)).model
    with progress("Keeping the atlases"):
        write_model(model, output)


def _content(source: Mesh) -> Iterator[object]:
    """What was read, which takes in the materials and textures that lie in other files."""
    arrays = [source.positions, source.triangles, source.material_of, source.lux, source.uvs, source.normals]
    for material in source.materials:
        yield replace(material, texture=None, shading=None), material.texture and material.texture.wrap
        arrays.append(material.texture.pixels if material.texture else None)
    for array in arrays:
        yield None if array is None else (array.shape, hashlib.sha256(np.ascontiguousarray(array).data).digest())


def per_vertex(document: Document, tone: Tone | None = None) -> Model:
    """An illumination map as a model that is tone mapped as it is drawn."""
    if tone is None and document.illumination:
        tone = choose_tone(document.illumination)
    return replace(document.model, tone=tone or Tone("linear"), separate=True)
