"""Fuzz the readers of world files, VRT sources and PMTiles: `python tests/fuzz/rasters.py CORPUS -max_total_time=600`.

Needs atheris. The folder CORPUS is seeded with one file of each kind. A reader must refuse a file or read it.
"""

import sys
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["viewer", "pmtiles"]):
    from pmtiles.tile import Compression, TileType, serialize_header

    from viewer.core.errors import InputError
    from viewer.formats.gis import sidecars
    from viewer.formats.gis.archives import PmTiles

VRT = b"""<VRTDataset><SRS>EPSG:4326</SRS><Metadata><MDI key="X_DATASET">x.tif</MDI></Metadata>
<VRTRasterBand subClass="raw"><SimpleSource><SourceFilename relativeToVRT="1">a.tif</SourceFilename></SimpleSource>
</VRTRasterBand></VRTDataset>"""


def archive():
    """With directories that are not compressed, so that changes reach their parser: one tile, and one leaf."""
    root, leaf = bytes([2, 0, 1, 1, 0, 4, 5, 1, 1]), bytes([1, 1, 4, 4, 1])
    spans = {"root": (127, 9), "metadata": (136, 0), "leaf_directory": (136, 5), "tile_data": (141, 4)}
    header = {f"{name}_{end}": span[n] for name, span in spans.items() for n, end in enumerate(("offset", "length"))}
    header |= {f"{end}_{axis}_e7": 0 for end in ("min", "max", "center") for axis in ("lon", "lat")}
    header |= {"internal_compression": Compression.NONE, "tile_compression": Compression.NONE, "clustered": True}
    header |= {"tile_type": TileType.PNG, "min_zoom": 0, "max_zoom": 1, "center_zoom": 0}
    return serialize_header(header) + root + leaf + b"tile"


def read(data):
    with suppress(InputError):
        if data.startswith(b"PM"):
            tiles = PmTiles("a", lambda offset, count: data[offset : offset + count], len(data), lambda: None)
            for place in ((0, 0, 0), (1, 0, 1), (tiles.zooms[1], 0, 0)):
                assert isinstance(tiles.tile(*place), bytes | None)
        elif data.startswith(b"<"):
            for source in sidecars.vrt_sources(data, Path("a.vrt"), allow_remote=False):
                assert not str(source).lower().startswith(("/vsi", "http:", "https:"))
        else:
            assert np.isfinite(np.linalg.inv(sidecars.parse_world_file(data, "a.wld"))).all()


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for name, seed in {"a.wld": b"0.5\n0\n0\n-0,5\n1e3\n2000\n", "a.vrt": VRT, "a.pmtiles": archive()}.items():
        Path(sys.argv[1], name).write_bytes(seed)
    atheris.Setup(sys.argv, read)
    atheris.Fuzz()
