"""The races as a bar chart."""

import math

from matplotlib.figure import Figure

from benchmarks.figures import Race
from benchmarks.report import ROOT

PLOT = ROOT / "docs" / "pictures" / "performance.png"


def write(races: list[Race]) -> None:
    figure = Figure(figsize=(10, 1.2 + 0.35 * len(races)), layout="constrained")
    axes, places = figure.subplots(), range(len(races))
    colours = ["#c44" if race.misses(race.median) else "#48c" for race in races]
    axes.barh(places, [race.median - 1 for race in races], 0.55, left=1, color=colours)
    axes.scatter([race.worst for race in races], places, 18, "#555", marker="o", label="worst case")
    axes.scatter([race.must or math.nan for race in races], places, 220, "black", marker="|", label="must reach")
    axes.scatter([race.aim or math.nan for race in races], places, 30, "#e90", marker="D", label="aim")
    axes.axvline(1, color="#999", linewidth=0.8)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(places, [race.work.replace("`", "") for race in races])
    axes.set_xlabel("our time over the baseline's, median; left is better, and red misses its target")
    axes.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=3)
    figure.savefig(PLOT, dpi=90, metadata={"Software": None})
