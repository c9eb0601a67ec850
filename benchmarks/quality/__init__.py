"""Figures that do not depend on the machine's load. Each module has `figures(data, scratch)`, as in rows/."""
