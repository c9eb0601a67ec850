"""The settings and debug views of this package. The command line imports them, so nothing heavy belongs here."""

from viewer.core.colour import check_css
from viewer.core.settings import Setting

LAYOUTS = ("auto", "adaptive", "uniform", "palette")
DEBUG_VIEWS = ("cells", "depth", "cost")
SETTINGS = (
    Setting(
        "vector.as_raster",
        0,
        "show a drawing as a mipmapped raster of this many pixels",
        low=0,
        high=32768,
        keys=("R",),
        cycle=(0, 4096),
    ),
    Setting(
        "vector.min_width",
        0.0,
        "the least width of a drawing's strokes on the screen, in pixels; 0 is true coverage",
        low=0,
        high=4,
        keys=("O",),
        cycle=(0.0, 1.25, 2.0),
    ),
    Setting(
        "vector.store", "auto", "where the quadtree lies on the GPU", choices=("auto", "texture", "buffer", "image")
    ),
    Setting("vector.layout", "auto", "how a drawing is packed", choices=LAYOUTS),
    Setting("vector.repeat", False, "repeat a drawing without end"),
    Setting("vector.page", 1, "the page of a PDF or PostScript file", low=1),
    Setting("vector.fill", "", "the fill of map features that name none", check=check_css),
    Setting("vector.stroke", "", "the stroke of map features that name none", check=check_css),
    Setting(
        "vector.stroke_width",
        -1.0,
        "the stroke width of map features that name none; -1 is automatic",
        low=-1,
    ),
    Setting("vector.layer", "", "the layers of a map or DXF file to read, with commas between; empty is all"),
    Setting("vector.colour_by", "", "the property that colours map features"),
    Setting("vector.legend", True, "draw the legend of vector.colour_by into the frame"),
    Setting(
        "vector.cartography",
        True,
        "map data has widths in pixels, a colour for each file and true proportions",
        old_defaults=(("0.1", False),),
    ),
)
