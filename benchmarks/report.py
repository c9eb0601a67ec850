"""The results as Markdown, in the places that the docs mark for them."""

import re
import statistics
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from benchmarks.catalogue import ROWS, TIMINGS
from benchmarks.figures import Headline, Passage, Race, table
from benchmarks.results import Result

ROOT = Path(__file__).resolve().parents[1]
PLACE = re.compile(r"(<!-- figures: ([\w-]+) -->\n)(.*?)(<!-- end -->)", re.DOTALL)

_QUIET = 0.15
"""The most of the processors that other programs may take, for a timing to count."""
_BUSY = "Timed on a busy machine, so not to be relied on"


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def busy(name: str, result: Result) -> bool:
    return name in TIMINGS and result.load > _QUIET


def races(results: Mapping[str, Result]) -> list[Race]:
    return [figure for name in sorted(results) for figure in results[name].figures if isinstance(figure, Race)]


def passages(results: Mapping[str, Result]) -> dict[str, str]:
    """The text for each place."""
    texts, lines, headlines = {}, [], defaultdict(list)
    for name in filter(results.__contains__, ROWS):
        doubt = busy(name, results[name])
        for figure in results[name].figures:
            match figure:
                case Passage(place, text):
                    texts[place] = text + f"\n\n{_BUSY}." * doubt
                case Headline(work, text):
                    headlines[work].append(text + " (Timed on a busy machine.)" * doubt)
                case Race():
                    lines.append(_line(figure, doubt))
    head = ["work", "baseline", "ours", "theirs", "median ratio", "worst ratio", "must", "aim", "notes"]
    machines = " and on ".join(sorted({result.machine for result in results.values()}))
    return texts | {
        "races": f"Measured on {machines}.\n\n{table(head, lines)}",
        "headlines": table(["work", "result"], ([work, " ".join(said)] for work, said in headlines.items())),
    }


def filled(page: str, texts: Mapping[str, str]) -> str:
    return PLACE.sub(lambda found: f"{found[1]}{texts.get(found[2], 'Not measured.')}\n{found[4]}", page)


def write(results: Mapping[str, Result]) -> None:
    texts = passages(results)
    for path in pages():
        before = path.read_text("utf-8")
        if (after := filled(before, texts)) != before:
            path.write_text(after, "utf-8")


def _line(race: Race, doubt: bool) -> list[str]:
    times = (_time(statistics.median(side)) for side in zip(*race.cases.values(), strict=True))
    median, worst = (f"{ratio:.2f}" + " (missed)" * race.misses(ratio) for ratio in (race.median, race.worst))
    worst += f": {max(race.ratios, key=race.ratios.__getitem__)}"
    targets = ("" if target is None else f"{target:g}" for target in (race.must, race.aim))
    return [race.work, race.baseline, *times, f"**{median}**", worst, *targets, race.note + f". {_BUSY}" * doubt]


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"
