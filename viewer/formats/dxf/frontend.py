"""Walking a layout's entities, with what CAD programs do and ezdxf does not."""

import math
import time
from collections import Counter
from typing import Any

import ezdxf
from ezdxf.addons import acadctb
from ezdxf.addons.drawing import Frontend, RenderContext, config
from ezdxf.addons.drawing.gfxproxy import DXFGraphicProxy
from ezdxf.entities import Dimension
from ezdxf.path import bbox

from viewer.core.progress import Task
from viewer.formats.dxf.backend import Collector

MAX_HATCH_LINES = 200_000
"""Of one pattern. A denser one is drawn as a tint."""

_FRAMES_ONLY = {"IMAGE": "images (only their frames)", "OLE2FRAME": "OLE objects (only their frames)"}


class Walker(Frontend):
    """It counts what is left out, and opens no file that the drawing names."""

    def __init__(self, document: Any, collector: Collector, layers: set[str] | None, dark: bool, task: Task) -> None:
        context = RenderContext(document, ctb=acadctb.new_ctb())
        options = config.Configuration(
            line_policy=config.LinePolicy.SOLID,  # The packer dashes curves exactly.
            image_policy=config.ImagePolicy.RECT,
            background_policy=config.BackgroundPolicy.BLACK if dark else config.BackgroundPolicy.WHITE,
        )
        super().__init__(context, collector, options)
        self.skipped: Counter[str] = Counter()
        self._task, self._collector, self._layers = task, collector, layers
        self._frozen = {each.dxf.name.lower() for each in document.layers if each.is_frozen()} - (layers or set())
        if layers is not None:
            context.set_layer_properties_override(_switch_on)

    def draw_entity(self, entity: Any, properties: Any) -> None:
        kind, layer = entity.dxftype(), properties.layer.lower()
        # A block on a frozen layer is hidden whole. On one that is only off, its parts go by their own layers.
        if layer in self._frozen or (self._layers is not None and kind != "INSERT" and layer not in self._layers):
            return
        self._task.advance()
        if kind in _FRAMES_ONLY:
            self.skipped[_FRAMES_ONLY[kind]] += 1
        elif kind == "INSERT" and (block := entity.block()) is not None and block.block.is_xref and not len(block):
            self.skipped["references to other drawings"] += 1
        elif kind == "HATCH" and entity.has_gradient_data:
            self.skipped["gradients (drawn flat)"] += 1
        depth, marks = len(self._collector.entity_stack), len(self._collector.marks)
        outer = self.ctx.current_block_reference_properties
        if isinstance(entity, Dimension):  # Its parts are a block's, and inherit its layer and colour.
            self.ctx.push_state(properties)
        try:
            super().draw_entity(entity, properties)
            if _is_proxy(entity) and len(self._collector.marks) == marks:
                self.skip_entity(entity, "no picture")
        except (ezdxf.DXFError, ArithmeticError, AssertionError, LookupError, TypeError, ValueError):
            del self._collector.entity_stack[depth:]
            self.skip_entity(entity, "damaged")
        while self.ctx.current_block_reference_properties is not outer:
            self.ctx.pop_state()

    def skip_entity(self, entity: Any, msg: str) -> None:
        if msg != "invisible":
            self.skipped[f"{entity.dxftype()[:40]} entities"] += 1

    def draw_hatch_pattern(self, polygon: Any, paths: list[Any], properties: Any) -> None:
        reach = bbox(paths, fast=True).size.magnitude if paths else 0.0
        lines = 0.0
        for line in polygon.pattern.lines if polygon.pattern else ():
            angle, period = math.radians(line.angle), sum(map(abs, line.dash_length_items))
            spacing = abs(line.offset.y * math.cos(angle) - line.offset.x * math.sin(angle))
            lines += reach / max(spacing, 1e-30) * (1 + reach / period / 2 if period else 1)
        if lines <= MAX_HATCH_LINES:
            start = time.perf_counter()
            super().draw_hatch_pattern(polygon, paths, properties)
            if time.perf_counter() - start > self.config.hatching_timeout:
                self.skipped["hatch patterns that take too long (drawn in part)"] += 1
            return
        self.skipped["hatch patterns that are too dense (drawn as a tint)"] += 1
        properties.color = properties.color[:7] + "80"
        self.pipeline.draw_filled_paths(
            [path.transform(polygon.ocs().matrix) if polygon.ocs().transform else path for path in paths], properties
        )


def _is_proxy(entity: Any) -> bool:
    """Another program's own kind of entity, such as Civil 3D's, which shows only if a picture was saved with it."""
    return isinstance(entity, DXFGraphicProxy) or entity.dxftype() == "ACAD_PROXY_ENTITY"


def _switch_on(layers: Any) -> None:
    for layer in layers:
        layer.is_visible = True
