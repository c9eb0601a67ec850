"""An illumination map turned into a coarse mesh and atlases.

`convert(illumination_map, Options(...))` gives a Conversion: its `model` is for a writer or the viewer, and its
`report` prints. Importing this imports numba.
"""

from viewer.lightmap.convert.pipeline import Conversion, convert
from viewer.lightmap.convert.report import Report
from viewer.lightmap.options import Options

__all__ = ["Conversion", "Options", "Report", "convert"]
