"""Measure the figures of the README and docs: `python -m benchmarks [ROWS...] [--write]`.

With no ROWS it measures every timing, so keep the machine quiet. `quality` names all the rows of picture quality.
Each row runs in a process of its own, one after another.
"""

import argparse
import importlib
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks import report, results
from benchmarks.catalogue import QUALITY, ROWS, TIMINGS
from benchmarks.measure import DATA, texelscope
from benchmarks.results import Result


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="ROWS", help=f"any of {', '.join(ROWS)}")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of real files (../shared/data)")
    parser.add_argument("--write", action="store_true", help="put each row into the README and docs as it ends")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    names = [row for name in arguments.names or TIMINGS for row in (QUALITY if name == "quality" else [name])]
    if unknown := set(names) - set(ROWS):
        parser.error(f"no rows called {', '.join(unknown)}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder. Give --data")
    if arguments.child:
        results.write({names[0]: _measure(names[0], arguments.data, arguments.child)}, arguments.child / "result.json")
        return 0

    texelscope("cache", "warm")  # Only the row `startup` is about a new install, and it has caches of its own.
    measured: dict[str, Result] = {}
    for name in names:
        print(f"Measuring {name}", file=sys.stderr)
        if found := _in_a_process(name, arguments.data):
            measured |= found
            load = f"; other programs took {found[name].load:.0%} of the processors" * report.busy(name, found[name])
            print(f"{name} took {found[name].seconds:.0f} s{load}", file=sys.stderr)
            if arguments.write:
                _publish(results.read() | found)
    print(*report.passages(measured).values(), sep="\n\n")
    if failed := [name for name in names if name not in measured]:
        print(f"Not measured: {', '.join(failed)}. The peers come with `pip install -e .[dev,bench]`.", file=sys.stderr)
    return bool(failed)


def _in_a_process(name: str, data: Path) -> dict[str, Result]:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "benchmarks", name, "--data", str(data), "--child", scratch])
        return results.read(Path(scratch, "result.json"))


def _measure(name: str, data: Path, scratch: Path) -> Result:
    from benchmarks.shots import driver

    began, others = time.perf_counter(), _seconds_of_others()
    figures = list(importlib.import_module(ROWS[name]).figures(data, scratch))
    took = time.perf_counter() - began
    load = max(_seconds_of_others() - others, 0) / took / psutil.cpu_count()
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return Result(figures, f"{driver()}; {system}", round(took), round(load, 2))


def _seconds_of_others() -> float:
    """Processor time since the machine started, less that of this process and of its children that have ended."""
    everyone = psutil.cpu_times()
    return everyone.user + everyone.system + getattr(everyone, "nice", 0) - sum(psutil.Process().cpu_times()[:4])


def _publish(stored: dict[str, Result]) -> None:
    from benchmarks import plot

    current = {name: result for name, result in stored.items() if name in ROWS}
    results.write(current)
    report.write(current)
    if races := report.races(current):
        plot.write(races)


if __name__ == "__main__":
    sys.exit(main())
