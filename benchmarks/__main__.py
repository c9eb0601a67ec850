"""Race every row of docs/performance.md against its peer: `python -m benchmarks [ROWS...] [--write]`.

Each module of benchmarks/rows runs in a process of its own, one after another, so keep the machine quiet.
"""

import argparse
import dataclasses
import importlib
import json
import os
import pkgutil
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import report, rows
from benchmarks.measure import DATA, Row

NAMES = [module.name for module in pkgutil.iter_modules(rows.__path__)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="ROWS", help=f"any of {', '.join(NAMES)} (all)")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of real files (../shared/data)")
    parser.add_argument("--write", action="store_true", help="put the table and its plot into docs/performance.md")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no rows called {', '.join(unknown)}")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder. Give --data")
    if arguments.write and arguments.names:
        parser.error("--write replaces the whole table, so it takes no ROWS")
    if arguments.child:
        found = importlib.import_module(f"benchmarks.rows.{arguments.names[0]}").rows(arguments.data, arguments.child)
        (arguments.child / "rows.json").write_text(json.dumps([dataclasses.asdict(row) for row in found]))
        return 0

    measured, failed = [], []
    for name in arguments.names or NAMES:
        print(f"Racing: {name}", file=sys.stderr)
        found = _measure(name, arguments.data)
        measured += found
        failed += [] if found else [name]
    table = report.table(measured, _machine())
    print(table)
    if failed:
        print(f"Not measured: {', '.join(failed)}. The peers come with `pip install -e .[dev,bench]`.", file=sys.stderr)
    elif arguments.write:
        report.write(table, measured)
    return bool(failed)


def _measure(name: str, data: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "benchmarks", name, "--data", str(data), "--child", scratch]
        if subprocess.run(command, env=os.environ | {"TEXELSCOPE_CACHE": str(Path(scratch, "cache"))}).returncode:
            return []
        return [Row(**row) for row in json.loads(Path(scratch, "rows.json").read_text())]


def _machine() -> str:
    from viewer.gpu.device import Gpu

    gpu = Gpu.headless()
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{gpu.renderer}, OpenGL {gpu.ctx.info['GL_VERSION']}; {system}"


if __name__ == "__main__":
    sys.exit(main())
