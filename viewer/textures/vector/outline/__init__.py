"""Figures as closed contours of monotone conics. `batch.outline` is the entry point.

Each pass is one compiled loop over a table of curves from many figures:

    paths -> segments -> dashes -> strokes -> fitting -> monotone -> edges
"""
