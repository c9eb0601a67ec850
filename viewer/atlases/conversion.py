"""An illumination map turned into a coarse mesh and atlases.

`convert(illumination_map, Options(...))` gives a Conversion: its `model` is for a writer or the viewer, and its
`report` prints. Importing this imports numba.
"""

from viewer.atlases.options import Options
from viewer.atlases.pipeline import Conversion, convert
from viewer.atlases.report import Report

__all__ = ["Conversion", "Options", "Report", "convert"]
