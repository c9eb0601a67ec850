"""The rows as a table and a plot."""

import re
from pathlib import Path

from benchmarks.measure import Row

PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
PLOT = PAGE.parent / "pictures" / "performance.png"

_BLOCK = re.compile(r"(?<=<!-- table -->\n).*(?=<!-- end -->)", re.DOTALL)


def table(rows: list[Row], machine: str) -> str:
    lines = [
        f"Measured on {machine}.",
        "",
        "| work | beside | ours | peer | ratio | must | aim | notes |",
        "| --- | --- | --- | --- | --- | --- | --- | --- |",
    ]
    for row in rows:
        ratio = f"**{row.ratio:.2f}**" + (" (missed)" if row.ratio > row.must else "")
        cells = (
            row.work,
            row.beside,
            _time(row.ours),
            _time(row.peer),
            ratio,
            f"{row.must:g}",
            f"{row.aim:g}",
            row.note,
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def write(text: str, rows: list[Row]) -> None:
    PAGE.write_text(_BLOCK.sub(lambda _: text, PAGE.read_text("utf-8")), "utf-8")
    _plot(rows)


def _time(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _plot(rows: list[Row]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 1.2 + 0.4 * len(rows)), layout="constrained")
    axes, places = figure.subplots(), range(len(rows))
    colours = ["#c44" if row.ratio > row.must else "#48c" for row in rows]
    axes.barh(places, [row.ratio for row in rows], 0.55, color=colours)
    axes.scatter([row.must for row in rows], places, 220, "black", "|", label="must reach")
    axes.scatter([row.aim for row in rows], places, 30, "#e90", "D", label="aim")
    axes.set_yticks(places, [row.work.replace("`", "") for row in rows])
    axes.set_xlabel("our time over the peer's; shorter is better")
    axes.invert_yaxis()
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90, metadata={"Software": None})
