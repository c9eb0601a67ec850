"""Figures as closed contours of monotone conics. Importing this imports numba.

Each pass is one compiled loop over a table of curves from many figures:

    paths -> segments -> dashes -> strokes -> fitting -> monotone -> edges
"""

from viewer.textures.vector.outline.batch import Outlines, outline

__all__ = ["Outlines", "outline"]
