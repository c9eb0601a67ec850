"""Fuzz the PDF reader: `python -m tests.fuzz.pdf CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

The folder CORPUS may be empty: the tests' own pages are the seeds. Words are changed rather than bytes, and pdfium
mends the offsets. The reader must refuse a file or give finite paths.
"""

import random
import re
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["viewer"]):
    from viewer.core.errors import InputError
    from viewer.formats.pdf.document import read_pdf_bytes

from tests.formats.pdf.test_pdf import CASES, figures, write_pdf

WORD = re.compile(rb"/?[\w.*+-]+|\[[^\[\]]*\]|<<[^<>]*>>|\([^()]*\)")
ODD = [
    b"0",
    b"-1",
    b"0.000001",
    b"99999999999",
    b"[]",
    b"<<>>",
    b"null",
    b"true",
    b"(",
    b"5 0 R",
    b"6 0 R",
    b"3 0 R",
    b"",
]
with tempfile.TemporaryDirectory() as folder:
    SEEDS = [write_pdf(Path(folder, "a.pdf"), **parts).read_bytes() for parts, _ in CASES.values()]


def mutate(data, size, seed):
    chance = random.Random(seed)
    if b"/Resources" not in data or chance.random() < 0.2:
        data = chance.choice(SEEDS)
    for _ in range(chance.randint(1, 3)):
        word = chance.choice(list(WORD.finditer(data, data.find(b"/Resources"), data.rfind(b"endobj"))) or [None])
        other = chance.choice(ODD if chance.random() < 0.5 else WORD.findall(chance.choice(SEEDS)))
        data = data[: word.start()] + b" %s " % other + data[word.end() :] if word else data
    return data[:size]


def read(data):
    try:
        drawing = read_pdf_bytes(data, Path("a.pdf"), 1)
    except InputError:
        return
    for figure in figures(drawing.nodes):
        assert np.isfinite([*figure.path.numbers, *figure.transform]).all() and 0 <= figure.opacity <= 1


if __name__ == "__main__":
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
