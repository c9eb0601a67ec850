"""The report of a run of screenshot tests: an HTML page with its pictures, and JUnit XML."""

import html
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import get_args
from xml.etree import ElementTree

from viewer.check.suite_run import Outcome, Verdict
from viewer.core.files import write_bytes
from viewer.core.images import write_png
from viewer.core.resources import ASSETS

_WORST_FIRST: tuple[Verdict, ...] = get_args(Verdict)
_JUNIT_TAGS = {"failed": "failure", "broken": "error", "skipped": "skipped"}
_ROLES = ("reference", "frame", "difference")
_OUR_PICTURE = re.compile(rf"case-\d+\.(?:{'|'.join(_ROLES)})\.png")
_NOT_TEXT = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text without the control characters that XML forbids and terminals obey."""
    return _NOT_TEXT.sub("\ufffd", text)


@dataclass(frozen=True)
class _Row:
    suite: str
    name: str
    verdict: Verdict
    message: str
    seconds: float
    pictures: dict[str, str]  # file names, by role


class Report:
    """Pictures are written as the outcomes arrive, so a long run holds none of them."""

    def __init__(self, folder: Path, renderer: str) -> None:
        self._folder, self._renderer = folder, renderer
        self._rows: list[_Row] = []

    @property
    def page(self) -> Path:
        return self._folder / "index.html"

    @property
    def summary(self) -> str:
        counts = Counter(row.verdict for row in self._rows)
        shown = (verdict for verdict in _WORST_FIRST[::-1] if counts[verdict] or verdict == "passed")
        return ", ".join(f"{counts[verdict]} {verdict}" for verdict in shown)

    def add(self, outcome: Outcome) -> None:
        difference = outcome.difference.picture if outcome.difference else None
        pictures = {}
        for role, pixels in zip(_ROLES, (outcome.reference, outcome.frame, difference), strict=True):
            if pixels is not None:
                pictures[role] = f"case-{len(self._rows) + 1}.{role}.png"
                write_png(self._folder / pictures[role], pixels)
        suite, name, message = map(printable, (outcome.case.suite.as_posix(), outcome.case.name, outcome.message))
        self._rows.append(_Row(suite, name, outcome.verdict, message, outcome.seconds, pictures))

    def finish(self) -> None:
        write_bytes(self.page, self._html().encode())
        write_bytes(self._folder / "junit.xml", self._junit())
        current = {name for row in self._rows for name in row.pictures.values()}
        for path in self._folder.iterdir():
            if _OUR_PICTURE.fullmatch(path.name) and path.name not in current:
                with suppress(OSError):
                    path.unlink()

    def _html(self) -> str:
        page, case = (Template((ASSETS / "check" / name).read_text("utf-8")) for name in ("page.html", "case.html"))
        sections = (
            case.substitute(
                {field: html.escape(getattr(row, field)) for field in ("suite", "name", "verdict", "message")},
                **{role: _picture(row, role) for role in _ROLES},
            )
            for row in sorted(self._rows, key=lambda row: _WORST_FIRST.index(row.verdict))
        )
        return page.substitute(summary=self.summary, renderer=html.escape(self._renderer), cases="".join(sections))

    def _junit(self) -> bytes:
        root = ElementTree.Element("testsuites", _totals(self._rows), name="texelscope")
        for path in dict.fromkeys(row.suite for row in self._rows):
            rows = [row for row in self._rows if row.suite == path]
            suite = ElementTree.SubElement(root, "testsuite", _totals(rows), name=path)
            for row in rows:
                case = ElementTree.SubElement(suite, "testcase", name=row.name, classname=path)
                case.set("time", f"{row.seconds:.3f}")
                if tag := _JUNIT_TAGS.get(row.verdict):
                    ElementTree.SubElement(case, tag, message=row.message).text = row.message
        ElementTree.indent(root)
        return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _picture(row: _Row, role: str) -> str:
    name = row.pictures.get(role)
    return f'<a href="{name}"><img src="{name}" alt="{role}" loading="lazy"></a>' if name else "<p>none</p>"


def _totals(rows: list[_Row]) -> dict[str, str]:
    counts = Counter(row.verdict for row in rows)
    return {
        "tests": str(len(rows)),
        "failures": str(counts["failed"]),
        "errors": str(counts["broken"]),
        "skipped": str(counts["skipped"]),
        "time": f"{sum(row.seconds for row in rows):.3f}",
    }
