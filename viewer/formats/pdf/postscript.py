"""EPS and PostScript, which Ghostscript turns into PDF."""

import os
import re
import shutil
import struct
import subprocess
import tempfile
import time
from pathlib import Path

from viewer.core.drawing import Drawing
from viewer.core.errors import InputError
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.core.progress import progress
from viewer.formats.pdf.document import read_pdf_bytes

TIME_LIMIT = 60.0
"""Seconds for Ghostscript. PostScript is a programming language, and a file may never finish."""
MAX_OUTPUT_BYTES = 1 << 30
"""What Ghostscript may write for one page, messages included."""
MAX_MEMORY_KB = 1 << 21
"""What the PostScript program may allocate."""

_DOS_MAGIC = b"\xc5\xd0\xd3\xc6"
_OPTIONS = (
    *("-q", "-dSAFER", "-dBATCH", "-dNOPAUSE", "-sDEVICE=pdfwrite", "-dEPSCrop", "-dAutoRotatePages=/None"),
    "-dNoOutputFonts",  # text becomes paths, whatever its font
    *("-dAutoFilterColorImages=false", "-dColorImageFilter=/FlateEncode"),  # no fresh JPEG loss
    *("-dAutoFilterGrayImages=false", "-dGrayImageFilter=/FlateEncode"),
    "-sColorConversionStrategy=RGB",  # CMYK as Ghostscript shows it; pdfium has another table
)


def read_postscript(path: Path, page: int = 1) -> Drawing:
    """One page, counted from 1, in points with y up. An EPS file is cropped to its bounding box."""
    path = Path(path)
    program = _program(read_bytes(path), path)
    if program.startswith(b"%PDF-"):  # as Illustrator's .ai files are
        return read_pdf_bytes(program, path, page)
    if page < 1:
        raise InputError(f"{path}: there is no page {page}. Pages are counted from 1.")
    with tempfile.TemporaryDirectory(prefix="texelscope-") as folder, progress("Running Ghostscript"):
        pdf = _convert(program, path, page, Path(folder))
    drawing = read_pdf_bytes(pdf, path, 1)
    # Ghostscript writes one blank page where it is asked for a page past the last.
    if not drawing.nodes and page > 1:
        raise InputError(f"{path}: page {page} is blank or past the end. Choose an earlier page.")
    return drawing


def _program(data: bytes, path: Path) -> bytes:
    """The PostScript itself, without a preview's wrapper or what a printer driver put before it."""
    cut_off = InputError(f"{path}: the PostScript is cut off. Save or download it again.")
    if data.startswith(_DOS_MAGIC):
        start, length = struct.unpack_from("<II", data.ljust(12, b"\xff"), 4)
        if start + length > len(data):
            raise cut_off
        data = data[start : start + length]
    if (marked_encoding(data) or "").startswith(("utf-16", "utf-32")):
        data = decode_text(data, path).encode("latin-1", errors="replace")
    header = re.search(rb"%!|%PDF-", data[:1024])
    if header is None:
        raise InputError(f"{path}: not PostScript (it does not begin with %!). Check its extension.")
    data = data[header.start() :]
    # A program cut between two statements runs without error. But one that follows Adobe's conventions far
    # enough to mark its prolog also marks its end, or at least shows its page there.
    ending = re.search(rb"%%(EOF|Trailer)|showpage", data[max(len(data) - 4096, len(data) // 2) :]) or b"%%EOF" in data
    if data.startswith(b"%!PS-Adobe") and re.search(rb"%%End(Prolog|Setup)", data) and not ending:
        raise cut_off
    return data


def _ghostscript(path: Path) -> str:
    for name in ("gswin64c", "gswin32c", "gs") if os.name == "nt" else ("gs",):
        if found := shutil.which(name):
            return found
    # The Windows installer leaves PATH alone.
    folder = os.environ.get("PROGRAMFILES") if os.name == "nt" else None
    if folder and (installed := sorted(Path(folder).glob("gs/gs*/bin/gswin64c.exe"))):
        return str(installed[-1])
    raise InputError(
        f"{path}: PostScript needs Ghostscript, which is not installed. Install it (apt install ghostscript, "
        "brew install ghostscript, or its Windows installer), or save the file as PDF or SVG."
    )


def _convert(program: bytes, path: Path, page: int, folder: Path) -> bytes:
    """Ghostscript sees only a copy with a fixed name, so that no file name is read as an option or a pipe."""
    (folder / "in.ps").write_bytes(program)
    pages = (f"-dFirstPage={page}", f"-dLastPage={page}")
    command = [_ghostscript(path), f"-K{MAX_MEMORY_KB}", *_OPTIONS, *pages, "-sOutputFile=out.pdf", "in.ps"]
    # SAFER still opens the temporary folder to the program, so give it its own. GS_OPTIONS could undo SAFER.
    environment = {**os.environ, "GS_OPTIONS": "", **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))}
    with (folder / "log").open("w+b") as log:
        try:
            process = subprocess.Popen(
                command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        except OSError as error:
            raise InputError(f"{path}: Ghostscript cannot be started ({error.strerror}). Install it again.") from error
        try:
            _wait(process, path, folder)
        finally:
            process.kill()
            process.wait()
        log.seek(max(log.seek(0, os.SEEK_END) - 65536, 0))
        failure = re.search(rb"Error: /([ -~]{1,100})", log.read())
    if process.returncode or not (folder / "out.pdf").is_file():
        cause = failure[1].decode() if failure else f"status {process.returncode}"
        raise InputError(f"{path}: Ghostscript stopped ({cause}); the file is damaged or cut off. Save it again.")
    return (folder / "out.pdf").read_bytes()


def _wait(process: subprocess.Popen[bytes], path: Path, folder: Path) -> None:
    deadline = time.monotonic() + TIME_LIMIT
    while True:
        try:
            process.wait(0.1)
            return
        except subprocess.TimeoutExpired:
            if time.monotonic() > deadline:
                cause = f"Ghostscript did not finish in {TIME_LIMIT:g} s"
            elif _bytes_in(folder) > MAX_OUTPUT_BYTES:
                cause = f"Ghostscript wrote over {MAX_OUTPUT_BYTES >> 20:,} MB"
            else:
                continue
            raise InputError(f"{path}: {cause}. Save the page as PDF instead.") from None


def _bytes_in(folder: Path) -> int:
    try:
        return sum(entry.stat().st_size for entry in folder.iterdir())
    except FileNotFoundError:  # a scratch file went between the listing and the look
        return 0
