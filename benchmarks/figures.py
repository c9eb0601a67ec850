"""What a benchmark yields, and the one way in which a set of cases is summed up."""

import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Race:
    """A line of the table in docs/performance.md. `must` and `aim` are targets for our time over the baseline's."""

    work: str
    baseline: str
    cases: Mapping[str, Sequence[float]]  # our seconds and the baseline's
    must: float | None = None
    aim: float | None = None
    note: str = ""

    @property
    def ratios(self) -> dict[str, float]:
        return {name: ours / theirs for name, (ours, theirs) in self.cases.items()}

    @property
    def median(self) -> float:
        return statistics.median(self.ratios.values())

    @property
    def worst(self) -> float:
        return max(self.ratios.values())

    def misses(self, ratio: float) -> bool:
        return self.must is not None and ratio > self.must

    def __str__(self) -> str:
        return f"{self.median:.2f}x (worst {self.worst:.2f}x)"


@dataclass(frozen=True)
class Passage:
    """Markdown for the one place in the docs that is marked `<!-- figures: PLACE -->`."""

    place: str
    text: str


@dataclass(frozen=True)
class Headline:
    """A sentence for the README's table. Those of one `work` share a line."""

    work: str
    text: str


Figure = Race | Passage | Headline


def spread(values: Iterable[float], form: str = ".1f", worst: Callable[[list[float]], float] = min) -> str:
    """The median, with the worst case in brackets. The least is the worst, unless `worst` is `max`."""
    cases = list(values)
    return f"{statistics.median(cases):{form}} ({worst(cases):{form}})"


def decibels(values: Iterable[float], form: str = ".1f") -> str:
    return spread(values, form).replace(" (", " dB (worst ")


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))
