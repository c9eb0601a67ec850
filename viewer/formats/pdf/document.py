"""Opening a PDF and choosing its page."""

import io
import math
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import pikepdf
import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.core.arrays import Array
from viewer.core.drawing import IDENTITY, Box, Drawing, Transform
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.core.progress import progress
from viewer.formats.pdf import annotations
from viewer.formats.pdf.page import PageReader, read_scratch
from viewer.formats.pdf.prepass import run_prepass
from viewer.formats.pdf.resources import Resources

_DAMAGED = "the PDF is damaged. Save or download it again."
_ONE_AT_A_TIME = threading.Lock()  # pdfium is not thread-safe, even between documents


def read_pdf(path: Path, page: int = 1) -> Drawing:
    """One page, counted from 1, in PDF points with y up."""
    return read_pdf_bytes(read_bytes(Path(path)), Path(path), page)


def read_pdf_bytes(data: bytes, name: Path, page: int) -> Drawing:
    if b"%PDF-" not in data[:1024]:
        raise InputError(f"{name}: not a PDF file (it does not begin with %PDF). Check its extension.")
    # pdfium would mend a cut-off file and draw what is left in silence.
    if data.rfind(b"%%EOF") < max(data.rfind(b"endobj"), 0):
        raise InputError(f"{name}: the PDF is cut off (its end marker is missing). Save or download it again.")
    with _ONE_AT_A_TIME:
        try:
            with closing(pdfium.PdfDocument(data)) as document:
                return _read_page(document, page)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        except (pdfium.PdfiumError, pikepdf.PikepdfError) as error:
            if getattr(error, "err_code", None) in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise InputError(f"{name}: the PDF is encrypted. Save a copy without its password.") from error
            raise InputError(f"{name}: {_DAMAGED}") from error


def rough_page(path: Path, number: int, side: int) -> tuple[Array, Box] | None:
    """pdfium's own picture of a page, `side` pixels long, and its box. What is wrong is left for `read_pdf` to say."""
    with _ONE_AT_A_TIME, suppress(pdfium.PdfiumError), closing(pdfium.PdfDocument(read_bytes(path))) as document:
        page = document[number - 1]
        (x0, y0, x1, y1), _ = _frame(page.get_bbox(), page.get_rotation())
        if x0 < x1 and y0 < y1 and math.isfinite(longest := max(x1 - x0, y1 - y0, *page.get_size())):
            return np.array(page.render(side / longest).to_pil().convert("RGBA")), (x0, y0, x1, y1)
    return None


def _read_page(document: pdfium.PdfDocument, number: int) -> Drawing:
    if not 1 <= number <= len(document):
        choice = "page 1" if len(document) == 1 else f"pages 1 to {len(document)}"
        raise InputError(f"there is no page {number}. It has only {choice}.")
    with progress("Reading the page") as task, ExitStack() as stack:
        try:
            completed, bare = annotations.complete(document, number - 1)
        except (LookupError, TypeError, ValueError, RuntimeError, pikepdf.PikepdfError):
            completed, bare = None, ("annotations that are damaged",)
        if completed:
            document = stack.enter_context(closing(pdfium.PdfDocument(completed)))
        page = document[number - 1]
        box, upright = _frame(page.get_bbox(), page.get_rotation())
        if not (box[0] < box[2] and box[1] < box[3] and all(map(math.isfinite, box))):
            raise InputError(f"page {number} has no area. Check its crop box.")
        # Flattening makes ordinary objects of stamps, ink and filled-in fields.
        annotated = raw.FPDFPage_GetAnnotCount(page) > 0
        lost = annotated and raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY) == raw.FLATTEN_FAIL
        page.close()
        # The prepass reads pdfium's own copy, so that the two agree on a file that had to be mended.
        copy = io.BytesIO()
        document.save(copy, flags=raw.FPDF_REMOVE_SECURITY)
        try:
            found = run_prepass(copy.getvalue(), number - 1)
        except (LookupError, ValueError, RuntimeError) as error:  # what pikepdf makes of some broken structures
            raise InputError(_DAMAGED) from error
        with closing(pdfium.PdfDocument(found.document)) as tagged:
            resources = Resources(tagged, found, task, read_scratch)
            nodes = PageReader(resources, tagged[0], box, upright).read()
    return Drawing(nodes, box, y_up=True, skipped=resources.skipped() + bare + ("its annotations",) * lost)


def _frame(crop: Box, rotation: int) -> tuple[Box, Transform]:
    """The page as shown, and the transform that turns it so. A turned page has its corner at the origin."""
    x0, y0, x1, y1 = crop
    if rotation == 90:
        return (0.0, 0.0, y1 - y0, x1 - x0), (0.0, -1.0, 1.0, 0.0, -y0, x1)
    if rotation == 180:
        return (0.0, 0.0, x1 - x0, y1 - y0), (-1.0, 0.0, 0.0, -1.0, x1, y1)
    if rotation == 270:
        return (0.0, 0.0, y1 - y0, x1 - x0), (0.0, 1.0, -1.0, 0.0, y1, -x0)
    return crop, IDENTITY
