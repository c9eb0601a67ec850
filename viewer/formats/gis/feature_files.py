"""Which files hold map features. It is asked of every source, so it imports nothing heavy."""

import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

from viewer.formats.gis.suffixes import RASTERS

SUFFIXES = (".geojson", ".json", ".geojsonl", ".topojson", ".shp", ".fgb", ".kml", ".kmz", ".gpx")
"""These always hold features."""
CONTAINERS = (".gpkg", ".zip")
"""These may hold features or rasters."""
_RASTER_SIGNS = (*(suffix for suffix in RASTERS if suffix not in (".gpkg", ".xyz", ".vrt")), ".pgw", ".jgw", "hdr.adf")
"""The names that only a raster's files have."""


def holds_features(source: str | Path) -> bool:
    """By the name of a local file, or by a container's list of contents. False for a container that is damaged."""
    path = Path(source)
    if str(source).lower().startswith(("http://", "https://")):
        return False
    try:
        match path.suffix.lower():
            case ".gpkg":
                return "features" in geopackage_contents(path).values()
            case ".zip":
                with zipfile.ZipFile(path) as archive:
                    return bool(feature_members(archive))
    except (OSError, ValueError, NotImplementedError, sqlite3.Error, zipfile.BadZipFile):
        return False
    return path.suffix.lower() in SUFFIXES


def geopackage_contents(path: Path) -> dict[str, str]:
    """What each table holds: features, tiles, attributes and so on."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        # A view could compute for ever.
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name='gpkg_contents' AND type='table'").fetchone():
            return {}
        return dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))


def visible_members(archive: zipfile.ZipFile) -> list[str]:
    """Less macOS's resource forks."""
    return [name for name in archive.namelist() if not Path(name).name.startswith("._")]


def feature_members(archive: zipfile.ZipFile) -> list[str]:
    """The files of a zip that hold features. Beside a raster there are none: the zip opens as that raster."""
    names = visible_members(archive)
    if any(name.lower().endswith(_RASTER_SIGNS) for name in names):
        return []
    return sorted(filter(is_feature_member, names))


def is_feature_member(name: str) -> bool:
    return Path(name).suffix.lower() in {*SUFFIXES, ".gpkg"} - {".json"}
