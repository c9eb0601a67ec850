"""Timings, which need a quiet machine. Each module has `figures(data, scratch)`, which yields what the docs show."""
