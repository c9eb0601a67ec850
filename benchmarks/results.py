"""The last measurement of each row, kept so that one row can be measured again without the others."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from benchmarks.figures import Figure, Headline, Passage, Race

STORED = Path(__file__).with_name("results.json")

_KINDS = {kind.__name__: kind for kind in (Race, Passage, Headline)}


@dataclass(frozen=True)
class Result:
    figures: list[Figure]
    machine: str
    seconds: float  # that the row took
    load: float  # the share of the processors that other programs took meanwhile


def read(path: Path = STORED) -> dict[str, Result]:
    rows = json.loads(path.read_text("utf-8")) if path.exists() else {}
    return {
        name: Result(**row | {"figures": [_KINDS[figure.pop("kind")](**figure) for figure in row["figures"]]})
        for name, row in rows.items()
    }


def write(results: Mapping[str, Result], path: Path = STORED) -> None:
    def plain(result: Result) -> dict[str, object]:
        figures = [{"kind": type(figure).__name__, **dataclasses.asdict(figure)} for figure in result.figures]
        return vars(result) | {"figures": figures}

    rows = {name: plain(results[name]) for name in sorted(results)}
    path.write_text(json.dumps(rows, indent=1, ensure_ascii=False) + "\n", "utf-8")
