"""Timing two things side by side."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Row:
    """One race. Times are in seconds; `must` and `aim` are the ratios of ours to the peer's that we hold to."""

    work: str
    beside: str
    ours: float
    peer: float
    must: float
    aim: float
    note: str = ""  # quality figures, sizes, or whatever else the ratio needs

    @property
    def ratio(self) -> float:
        return self.ours / self.peer


def race(*sides: Callable[[], object], rounds: int = 5, warm_up: bool = True) -> list[float]:
    """Each side's median wall-clock time. The sides take turns, so a change in load falls on all alike."""
    laps: list[list[float]] = [[] for _ in sides]
    for _ in range(rounds + warm_up):
        for side, times in zip(sides, laps, strict=True):
            began = time.perf_counter()
            side()
            times.append(time.perf_counter() - began)
    return [statistics.median(times[-rounds:]) for times in laps]


def texelscope(*words: object) -> None:
    """Run the whole command, in a process of its own."""
    subprocess.run([sys.executable, "-m", "viewer", *map(str, words)], check=True, capture_output=True)
