"""The rows by name, each with its module."""

import pkgutil

from benchmarks import quality, rows

TIMINGS = {module.name: f"{rows.__name__}.{module.name}" for module in pkgutil.iter_modules(rows.__path__)}
QUALITY = {
    f"quality.{module.name}": f"{quality.__name__}.{module.name}" for module in pkgutil.iter_modules(quality.__path__)
}
ROWS = QUALITY | TIMINGS
