"""From files to a layer. An illumination map's atlases are made on first use, and kept in the cache."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from viewer.core.settings import Settings
from viewer.lightmap.model import Model
from viewer.lightmap.readers import read_document
from viewer.lightmap.readers.parts import Document
from viewer.lightmap.tone import Tone, choose_tone
from viewer.lightmap.view.layer import MeshLayer


def open_layer(path: Path, settings: Settings, original: Path | None = None) -> MeshLayer:
    """Any mesh file. `original` is the illumination map that an exported file was made from."""
    document = read_document(path)
    return layer_of(path, document, settings, read_document(original) if original else None)


def layer_of(path: Path, document: Document, settings: Settings, original: Document | None = None) -> MeshLayer:
    name, viewpoints = str(path), document.viewpoints
    if original:
        tone = document.model.tone
        return MeshLayer(name, settings, lambda: document.model, lambda: per_vertex(original, tone), viewpoints)
    if document.illumination is None:
        return MeshLayer(name, settings, lambda: document.model, viewpoints=viewpoints)
    return MeshLayer(name, settings, lambda: per_vertex(document), None, viewpoints)


def per_vertex(document: Document, tone: Tone | None = None) -> Model:
    """An illumination map as a model that is tone mapped as it is drawn."""
    if tone is None and document.illumination:
        tone = choose_tone(document.illumination)
    return replace(document.model, tone=tone or Tone("linear"), separate=True)
