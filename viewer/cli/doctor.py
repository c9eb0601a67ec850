"""`texelscope doctor`: check this machine's driver, and print a report to paste into a bug."""

from __future__ import annotations

import argparse
import textwrap
from collections import Counter

from viewer.core.errors import InputError, OpenGLError
from viewer.core.settings import suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", default="", metavar="TEXT", help="the cases whose names contain this text")


def run(arguments: argparse.Namespace) -> int:
    from viewer.check.doctor import TIMED_SIZE, run_case
    from viewer.check.doctor_cases import CASES
    from viewer.check.system_info import driver_info, machine_info
    from viewer.gpu.device import Gpu

    if not (cases := [case for case in CASES if arguments.only in case.name]):
        hint = suggest(arguments.only, [case.name for case in CASES])
        raise InputError(f"--only {arguments.only}: no case has such a name. {hint}")
    # Each line is printed as soon as it is known, since a driver may take the process down.
    _print_info(machine_info())
    gpu, status, verdicts = None, 0, Counter[str]()
    try:
        gpu = Gpu.headless()
        _print_info(driver_info(gpu))
    except OpenGLError as error:
        _print_info({"OpenGL": str(error)})
        status = error.exit_status
    print("\nPSNR is against a closed form. Times are at {}x{}; a first run also compiles.".format(*TIMED_SIZE))
    for case in cases:
        found = run_case(case, gpu)
        verdict = found.verdict.upper() if found.exit_status else found.verdict
        print(f"{case.name:24}{verdict:8}{found.message}", flush=True)
        verdicts[found.verdict] += 1
        status = max(status, found.exit_status)
    summary = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
    print(f"\n{summary}.{' Paste all of this into a bug report.' * bool(status)}")
    return status


def _print_info(info: dict[str, str]) -> None:
    for name, value in info.items():
        lines = textwrap.fill(
            value, 100, initial_indent=f"{name:12}", subsequent_indent=" " * 12, break_on_hyphens=False
        )
        print(lines, flush=True)
