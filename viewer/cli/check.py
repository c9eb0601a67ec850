"""`texelscope check`: screenshot tests."""

from __future__ import annotations

import argparse
from fnmatch import fnmatchcase
from pathlib import Path

from viewer.check.suite import BrokenCase, Case, read_suite
from viewer.check.suite_report import Report, printable
from viewer.check.suite_run import Checker
from viewer.cli import options
from viewer.core.errors import InputError
from viewer.core.settings import suggest
from viewer.gpu.device import Gpu

DEFAULT_REPORT = Path("texelscope-report")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("suites", nargs="+", type=Path, metavar="SUITE.toml", help="files of [[case]] tables")
    add("--update", action="store_true", help="write the references that are missing or differ")
    add("--report", type=Path, default=DEFAULT_REPORT, metavar="DIR", help="for index.html and junit.xml (%(default)s)")
    add("--only", metavar="PATTERN", help="the cases whose names contain this text, or match it with * and ?")


def run(arguments: argparse.Namespace) -> int:
    suites = list(dict.fromkeys(arguments.suites))
    cases = [case for path in suites for case in read_suite(path)]
    if arguments.only is not None:
        cases = _select(cases, arguments.only)
    gpu, status = Gpu.headless(), 0
    report = Report(arguments.report, gpu.renderer)
    for outcome in Checker(gpu, arguments.update, options.warn_of_unsupported).run(cases):
        name = f"{outcome.case.suite}: {outcome.case.name}" if len(suites) > 1 else outcome.case.name
        verdict = outcome.verdict.upper() if outcome.exit_status else outcome.verdict
        print(printable(f"{verdict:8}{name}: {outcome.message}"), flush=True)
        report.add(outcome)
        status = max(status, outcome.exit_status)
    report.finish()
    print(f"{report.summary}. See {report.page}.")
    return status


def _select(cases: list[Case | BrokenCase], pattern: str) -> list[Case | BrokenCase]:
    chosen = [case for case in cases if pattern in case.name or fnmatchcase(case.name, pattern)]
    if not chosen:
        raise InputError(f"--only {pattern}: no case has such a name. {suggest(pattern, {c.name for c in cases})}")
    return chosen
