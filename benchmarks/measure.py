"""Timing things side by side."""

import math
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def runs(*sides: Callable[[], object], rounds: int, warm_up: bool = True) -> dict[str, list[float]]:
    """Each round's wall-clock times. The sides take turns, so a change in load falls on all alike."""
    laps = [[seconds(side) for side in sides] for _ in range(rounds + warm_up)]
    return {f"run {number}": lap for number, lap in enumerate(laps[-rounds:], 1)}


def race(*sides: Callable[[], object], rounds: int = 5, warm_up: bool = True) -> list[float]:
    """Each side's median wall-clock time."""
    laps = runs(*sides, rounds=rounds, warm_up=warm_up).values()
    return [statistics.median(times) for times in zip(*laps, strict=True)]


def texelscope(*words: object, env: Mapping[str, str] | None = None) -> str:
    """Run the whole command, in a process of its own. Gives what it prints."""
    command = [sys.executable, "-m", "viewer", *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=env).stdout


def on_a_display(*command: str) -> list[str]:
    """The command, through xvfb-run where there is no display."""
    headless = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return [*["xvfb-run", "-a", "-s", "-screen 0 1280x720x24"] * headless, *command]


class Run(NamedTuple):
    seconds: float
    peak: int  # its greatest resident size, in bytes
    finished: bool


def python_run(*words: object, env: Mapping[str, str] | None = None, limit: float = math.inf) -> Run:
    """Run Python with these arguments, and stop it after `limit` seconds."""
    command, peak, began = [sys.executable, *map(str, words)], 0, time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=env) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            if time.perf_counter() - began > limit:
                process.kill()
                return Run(limit, peak, finished=False)
            time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Run(time.perf_counter() - began, peak, finished=True)


def peak_memory(*words: object) -> int:
    """Run the whole command. Gives its greatest resident size, in bytes."""
    return python_run("-m", "viewer", *words).peak
