"""What a page shares with its sheets: limits, notes, and whatever is used more than once."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np
import pypdfium2 as pdfium

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.drawing import Box, Node, Transform
from viewer.core.errors import InputError
from viewer.core.progress import Task
from viewer.formats.pdf.paints import Paints
from viewer.formats.pdf.rasters import Allowance, read_image
from viewer.formats.pdf.sheets import Bitmap
from viewer.formats.pdf.survey import Survey

MAX_OBJECTS = 2_000_000
"""On one page, with forms expanded. An airport diagram has about 2,000."""
HAIRLINE = 1 / 4096
"""The width of a line of width 0, as a share of the page's longer side: a pixel on a very large screen."""

SheetReader = Callable[["Reading", int, Transform], tuple[Node, ...]]


class Reading:
    """What a surveyed page shares with its sheets."""

    def __init__(
        self, document: pdfium.PdfDocument, survey: Survey, box: Box, task: Task, read_sheet: SheetReader
    ) -> None:
        self.document, self.survey, self.task = document, survey, task
        self.paints = Paints(document, partial(read_sheet, self), self.spend)
        self.notes: Counter[tuple[str, str]] = Counter()
        self.allowance = Allowance()
        self.hairline = HAIRLINE * max(box[2] - box[0], box[3] - box[1])
        self._objects = 0
        self._images: dict[tuple[Bitmap, Rgba | None], Array | None] = {}

    def image(self, bitmap: Bitmap, tint: Rgba | None) -> Array | None:
        if (bitmap, tint) not in self._images:
            with closing(self.document[bitmap.page]) as sheet:
                pixels, reduced = read_image(sheet, self.allowance)
            if pixels is None:
                self.notes["blank or damaged image", "left out"] += 1
            elif tint:
                pixels[..., :3] = np.rint(np.multiply(tint[:3], 255))
            if reduced:
                self.notes["large image", "scaled down"] += 1
            self._images[bitmap, tint] = pixels
        return self._images[bitmap, tint]

    def spend(self, objects: int) -> None:
        self._objects += objects
        if self._objects > MAX_OBJECTS:
            raise InputError(f"the page has over {MAX_OBJECTS:,} objects. Export a part of it.")

    def skipped(self) -> tuple[str, ...]:
        return tuple(f"{n} {what}{'s' * (n > 1)} ({how})" for (what, how), n in self.notes.items())
