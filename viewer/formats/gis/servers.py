"""Tile servers: by a template such as {z}/{x}/{y}, or as their WMTS or WMS capabilities describe them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from viewer.core.errors import InputError
from viewer.core.grid import as_crs
from viewer.core.settings import Settings
from viewer.formats.gis.addresses import redact_url
from viewer.formats.gis.archives import Archive
from viewer.formats.gis.http import Server
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.tile_matrix import Box, TileMatrix, box_in, overlap

DEFAULT_ZOOM, DEFAULT_HEIGHTS_ZOOM = 19, 15
"""The finest zoom of a server that does not state its own."""

_ALIASES = {"{zoom}": "{z}", "{q}": "{quadkey}", "{r}": "", "{ratio}": ""}
_SUBDOMAINS = re.compile(r"\{(?:s|switch:([\w,-]+)|([a-z\d])-([a-z\d]))\}")


@dataclass(frozen=True)
class Service:
    """One layer of a server. Its matrices and their address templates run from the coarsest zoom to the finest."""

    kind: str
    crs: Any
    matrices: Sequence[TileMatrix]
    templates: Sequence[str] = field(repr=False)
    box: Box | None = None
    first_zoom: int = 0
    north_first: bool = False  # the order of the numbers of {bbox}
    layer: str = ""
    layers: tuple[str, ...] = ()


class TileServer(Archive):
    remote = True

    def __init__(self, service: Service, server: Server, settings: Settings, subdomains: Sequence[str] = ("",)) -> None:
        self.name, self.kind, self.layers, self.layer = server.name, service.kind, service.layers, service.layer
        self._service, self._server, self._subdomains, self._found = service, server, subdomains, False
        finest = min(settings["tiles.max_zoom"] or len(service.matrices), len(service.matrices) - 1)
        self.zooms = (min(max(settings["tiles.min_zoom"], service.first_zoom), finest), finest)
        self.degrees = numbers(settings["tiles.bounds"])

    @property
    def crs(self) -> Any:
        return self._service.crs

    def matrix(self, zoom: int) -> TileMatrix:
        return self._service.matrices[zoom]

    def box(self) -> Box:
        stated = overlap(self.matrix(self.zooms[1]).box, self._service.box)
        if box := stated and overlap(stated, box_in(self.crs, self.degrees)):
            return box
        raise InputError(f"{self.name}: it has no tiles within its bounds, or within tiles.bounds. Check both.")

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        west, south, east, north = self.matrix(zoom).tile_box(x, y)
        box = ",".join(
            map(repr, (south, west, north, east) if self._service.north_first else (west, south, east, north))
        )
        marks = {"z": zoom, "x": x, "y": y, "-y": 2**zoom - 1 - y, "bbox": box, "bbox-epsg-3857": box}
        marks["quadkey"] = "".join(str((x >> bit & 1) + 2 * (y >> bit & 1)) for bit in reversed(range(zoom)))
        marks["s"] = self._subdomains[(x + y) % len(self._subdomains)]
        template = self._service.templates[zoom]
        data = self._server.get(re.sub(r"\{([\w-]+)\}", lambda mark: str(marks.get(mark[1], mark[0])), template))
        if data and (complaint := self._server.complaint_in(data)):
            raise InputError(f"{self.name}: the server sent no picture, but: {complaint}. Check the layer and address.")
        if not data and self._found:
            self._server.warn_once(f"has no tile {zoom}/{x}/{y}")
        self._found |= bool(data)
        return data

    def advice(self) -> str:
        if self._server.refused:
            return "The server answered 403: check the address's key or tiles.headers, or set tiles.min_zoom."
        return "Check the address, or set tiles.min_zoom and tiles.bounds."

    def close(self) -> None:
        self._server.close()


def is_template(address: str) -> bool:
    return bool(re.search(r"\{(z|zoom|q|quadkey|bbox-epsg-3857)\}", _unescaped(address)))


def open_template(address: str, settings: Settings, of_heights: bool) -> TileServer:
    template = _unescaped(address)
    for alias, mark in _ALIASES.items():
        template = template.replace(alias, mark)
    by_number = "{x}" in template and ("{y}" in template or "{-y}" in template)
    if not (by_number or "{quadkey}" in template or "{bbox-epsg-3857}" in template):
        raise InputError(
            f"{redact_url(address)}: a tile address needs {{z}}, {{x}} and {{y}} (or {{-y}} for TMS). Add them."
        )
    subdomains = [""]
    if found := _SUBDOMAINS.search(template):
        letters = found[2] and ",".join(map(chr, range(ord(found[2]), ord(found[3]) + 1)))
        subdomains = [word.strip() for word in (found[1] or letters or settings["tiles.subdomains"]).split(",")]
        template = template.replace(found[0], "{s}")
    zooms = range(1 + (settings["tiles.max_zoom"] or (DEFAULT_HEIGHTS_ZOOM if of_heights else DEFAULT_ZOOM)))
    matrices, first = [TileMatrix.mercator(zoom) for zoom in zooms], int("{quadkey}" in template)
    hosts = [template.replace("{s}", subdomain) for subdomain in subdomains]
    server = Server(hosts[0], settings["tiles.headers"], mirrors=hosts[1:])
    server.name = redact_url(address)
    service = Service("XYZ", as_crs(3857), matrices, [template] * len(zooms), first_zoom=first)
    return TileServer(service, server, settings, subdomains)


def _unescaped(address: str) -> str:
    """Browsers escape the braces of an address that is copied."""
    return re.sub(r"(?i)%7B([\w-]+)%7D", r"{\1}", address)
