"""Benchmarks. Each is a module: `python -m benchmarks.NAME`; `python -m benchmarks` races the peers."""
