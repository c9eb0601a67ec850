"""The settings that every scene has, joined with each technique's."""

from viewer.core.colour import check_css
from viewer.core.settings import Setting, Settings
from viewer.formats.gis import settings as rasters
from viewer.formats.image import settings as image
from viewer.geometry.terrain import settings as terrain
from viewer.render import layers
from viewer.software import settings as perspective
from viewer.textures.lightmap import settings as lightmap
from viewer.textures.pbr import settings as pbr
from viewer.textures.relief import settings as relief
from viewer.textures.vector import settings as vector
from viewer.textures.virtual import settings as virtual

FILTERS = ("best", "nearest", "bilinear", "trilinear", "aniso", "ewa", "ewa-visible", "ewa-visible-fast")

_DEBUG_VIEWS = tuple(
    dict.fromkeys(view for part in (vector, terrain, relief, lightmap, perspective) for view in part.DEBUG_VIEWS)
)

COMMON = (
    Setting("filter", "best", "texture filter", choices=FILTERS, keys=("F",)),
    Setting(
        "lod",
        1.0,
        "level-of-detail threshold in pixels; more is coarser",
        low=0.125,
        high=64,
        keys=("LEFT_BRACKET", "RIGHT_BRACKET"),
        factor=2**0.5,
    ),
    Setting("debug", "off", "debug view", choices=("off", *_DEBUG_VIEWS), keys=("V",)),
    Setting("antialias", True, "antialias the outlines of geometry", keys=("F3",), old_defaults=(("0.1", False),)),
    Setting(
        "probes",
        "area",
        "how best filters an image: small probes over the footprint's area, or wider and softer ones along a line",
        choices=("area", "line"),
        old_defaults=(("0.1", "line"),),
        live=True,
    ),
    Setting("reuse", True, "in flight, keep earlier frames' pixels and texture only a share afresh", keys=("F4",)),
    Setting("unlit", False, "textures' own colours, with no shading, sky or haze", keys=("U",)),
    Setting("background", "", "a CSS colour in place of the sky and of a drawing's white paper", check=check_css),
    Setting(
        "sun.azimuth", 225.0, "the sun's bearing, in degrees from north", keys=("LEFT", "RIGHT"), step=10, span=(0, 360)
    ),
    Setting("sun.elevation", 45.0, "the sun's height, in degrees", low=0, high=90, keys=("DOWN", "UP"), step=5),
    Setting("shadows", False, "the sun's cast shadows", keys=("F2",)),
    Setting(
        "haze", 0.0, "the distance at which air hides 63% of a colour; 0 is clear air", low=0, live=True, span=(0, 1e6)
    ),
    Setting(
        "headlight",
        "auto",
        "light from the eye: auto is on for meshes opened with no scene file; models, for those in their own materials",
        choices=("auto", "on", "off", "models"),
        old_defaults=(("0.1", "models"),),
        live=True,
    ),
    Setting(layers.SETTING, "", "layers to hide, show or fade: NAME=off, NAME=on, NAME=0.5", check=layers.check_states),
    Setting("defaults", "latest", "the release whose default look to use", choices=("latest", "0.1")),
)

_PARTS = (image, vector, virtual, rasters, terrain, relief, lightmap, pbr, perspective)
DECLARED = (*COMMON, *(setting for part in _PARTS for setting in part.SETTINGS))


def default_settings() -> Settings:
    return Settings(DECLARED)
