"""Opening a DXF file, and drawing one of its layouts."""

import contextlib
import io
import logging
import random
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ezdxf
from ezdxf import recover
from ezdxf.audit import AuditError

from viewer.core.colour import Rgba
from viewer.core.drawing import BLACK, Drawing
from viewer.core.errors import InputError, first_line
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.core.layers import choose_layers
from viewer.core.progress import progress
from viewer.formats.dxf.backend import Collector
from viewer.formats.dxf.frontend import Walker

MAX_ENTITIES = 2_000_000
"""In one layout, counting the copies that blocks make."""
MAX_NESTING = 64
"""Blocks inside blocks."""
MARGIN = 0.01
"""Round what is drawn, as a share of its longer side."""

_WHITE: Rgba = (1.0, 1.0, 1.0, 1.0)
_BINARY = b"AutoCAD Binary DXF"
_CAUSES = ("UNDEFINED_BLOCK", "INVALID_SPLINE", "REMOVED_INVALID_GRAPHIC_ENTITY")
_REMOVALS = {code for code in AuditError if code.name.startswith(_CAUSES)}
"""The faults for which ezdxf removes an entity, unless it is only a spline's unused knots or weights that go."""


def read_dxf(path: Path, layers: str = "", page: int = 1, dark: bool = False) -> Drawing:
    """Page 1 is model space, seen from above, and the paper layouts follow. On `dark` paper, colour 7 is white."""
    with progress("Reading the drawing") as task, _quiet_and_repeatable():
        document, removed = _open(path)
        layouts = [document.layouts.get(name) for name in document.layout_names_in_taborder()]
        layouts = [layout for layout in layouts if len(layout) > (0 if layout.is_modelspace else 1)] or layouts[:1]
        if page > len(layouts):
            named = ", ".join(f"{number} {layout.name}" for number, layout in enumerate(layouts, 1))
            raise InputError(f"{path}: there is no page {page}. It has: {named}.")
        names = [layer.dxf.name for layer in document.layers]
        names += (each.dxf.layer for each in document.entitydb.values() if each.dxf.hasattr("layer")) if layers else ()
        chosen = {name.lower() for name in choose_layers(path, list(dict.fromkeys(names)), layers)} if layers else None
        collector = Collector(*((BLACK, _WHITE) if dark else (_WHITE, BLACK)))
        try:
            _count(layouts[page - 1], {}, 0)
            walker = Walker(document, collector, chosen, dark, task)
            walker.draw_layout(layouts[page - 1])
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        except (ezdxf.DXFError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{path}: the DXF is damaged ({first_line(error)}). Audit it and save it again."
            ) from error
        figures = tuple(collector.figures())
    walker.skipped["entities that are incomplete or unknown"] = removed
    walker.skipped["entities with coordinates out of range"] = collector.out_of_range
    walker.skipped["linetypes with too many dashes (drawn solid)"] = collector.undashed
    skipped = tuple(f"{count} {what}" for what, count in walker.skipped.items() if count)
    if not figures:
        holds = f"It has only {', '.join(skipped)}." if skipped else "Check that its layers are on."
        raise InputError(f"{path}: it has nothing to draw. {holds}")
    x0, y0, x1, y1 = collector.extent()
    margin = max(MARGIN * max(x1 - x0, y1 - y0), 1e-9 * max(abs(x0), abs(y0))) or 0.5
    return Drawing(figures, (x0 - margin, y0 - margin, x1 + margin, y1 + margin), y_up=True, skipped=skipped)


@contextlib.contextmanager
def _quiet_and_repeatable() -> Iterator[None]:
    """ezdxf logs what it mends, and moves each hatch pattern by a random trifle."""
    logger, state = logging.getLogger("ezdxf"), random.getstate()
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    random.seed(0)
    try:
        yield
    finally:
        random.setstate(state)
        logger.setLevel(level)


def _open(path: Path) -> tuple[Any, int]:
    """The document, and how many entities ezdxf removed as it mended it."""
    data = read_bytes(path)
    if re.match(rb"AC10\d\d", data):
        raise InputError(f"{path}: this is a DWG file. Save it as DXF.")
    if not data.startswith(_BINARY):
        if marked_encoding(data):  # DXF's own escapes hold in any code page.
            data = re.sub(r"[^\0-\x7f]", lambda c: f"\\U+{ord(c[0]):04X}", decode_text(data, path)).encode()
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").lstrip(b"\n")
        data = re.sub(rb"(?m)^( *0|[A-Z_$][A-Z_0-9]*)[ \t]+$", rb"\1", data)  # Editors pad the ends of lines.
    if b"SECTION" not in data[: 1 << 16]:
        raise InputError(f"{path}: not a DXF file. Check what kind of file it is.")
    if not re.search(rb"(?i)(^|[\n\0]) *EOF\b", data[-4096:]):
        raise InputError(f"{path}: the DXF is cut off (its end marker is missing). Save or download it again.")
    try:
        if data.startswith(_BINARY):
            return ezdxf.readfile(path), 0
        document, auditor = recover.read(io.BytesIO(data))
        return document, sum(fix.code in _REMOVALS and "unused" not in fix.message for fix in auditor.fixes)
    except MemoryError:
        raise
    except Exception as error:  # A damaged file can fail anywhere in ezdxf.
        raise InputError(f"{path}: the DXF is damaged ({first_line(error)}). Audit it and save it again.") from error


def _count(layout: Any, known: dict[str, int], depth: int) -> int:
    """How many entities it draws. It refuses too many before any copy is made."""
    if depth > MAX_NESTING:
        raise InputError(f"blocks are nested over {MAX_NESTING} deep, or contain themselves. Explode some.")
    total = len(layout)
    for insert in layout.query("INSERT"):
        if (block := insert.block()) is not None:
            if block.name not in known:
                known[block.name] = _count(block, known, depth + 1)
            total += (known[block.name] + 1) * insert.mcount
    if total > MAX_ENTITIES:
        raise InputError(
            f"it draws over {MAX_ENTITIES:,} entities, counting the copies of blocks. Export a part of it."
        )
    return total
