"""WMTS 1.0 and WMS 1.1 and 1.3: one layer of a capabilities document, as tile matrices and addresses."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urljoin

from viewer.core.errors import InputError, warn
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.core.grid import EARTH_RADIUS, MERCATOR_REACH, as_crs
from viewer.core.settings import Settings
from viewer.formats.gis import variables
from viewer.formats.gis.addresses import is_address, own_parameters, shown_name
from viewer.formats.gis.http import MAX_TILE_BYTES, Server, with_retries
from viewer.formats.gis.servers import DEFAULT_HEIGHTS_ZOOM, DEFAULT_ZOOM, Service, TileServer
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.sidecars import TRUST
from viewer.formats.gis.tile_matrix import Box, TileMatrix, box_in, overlap

WMS_TILE = 256
"""The pixels along each side of the maps that a WMS is asked for."""

_PIXEL_METRES = 0.00028
"""OGC's standard pixel, by which a scale is a resolution."""
_MERCATOR_CODES = (3857, 900913, 3785, 102100, 102113)
_MERCATOR_LATITUDE = 85.06
_ROOTS = ("Capabilities", "WMS_Capabilities", "WMT_MS_Capabilities")
_ENDPOINT = re.compile(r"(?i)[/_.](wms|wmts|wmsserver|ows)(\.cgi)?/?$|capabilit[^/.]*$|\.xml$")


def is_service(source: str) -> bool:
    """Whether an address is that of a WMS or WMTS, or a file holds the capabilities of one."""
    if not is_address(source):
        head = read_bytes(Path(source), 4096) if source.lower().endswith(".xml") else b""
        text = head.decode(marked_encoding(head) or "utf-8", "ignore")
        return bool(re.search(rf"<(\w+:)?({'|'.join(_ROOTS)})\b", text))
    asked = {name: value.lower() for name, value in _parameters(source).items()}
    if "tif" in asked.get("format", "") or asked.get("service", "wms") not in ("wms", "wmts"):
        return False
    return "service" in asked or asked.get("request") == "getcapabilities" or bool(_ENDPOINT.search(_bare(source)))


def open_service(source: str, settings: Settings, of_heights: bool) -> TileServer:
    server = Server(source if is_address(source) else "", settings["tiles.headers"])
    try:
        if is_address(source):
            data = _fetch(server, source)
        elif settings["tiles.allow_remote"]:
            server.name, data = source, read_bytes(Path(source), MAX_TILE_BYTES)
        else:
            raise InputError(f"{source}: it describes a web service. Give the service's own address. {TRUST}")
        service = read_capabilities(data, source, settings, of_heights)
        if is_address(source):
            # The address's key is for its own host alone.
            keyed = [_with(url, own_parameters(source)) if server.is_own(url) else url for url in service.templates]
            service = replace(service, templates=keyed)
        return TileServer(service, server, settings)
    except BaseException:
        server.close()
        raise


def read_capabilities(data: bytes, source: str, settings: Settings, of_heights: bool = False) -> Service:
    name = shown_name(source)
    root, asked = _parse(data, name), _parameters(source) if is_address(source) else {}
    wanted = settings["tiles.layer"] or asked.get("layers") or asked.get("layer") or ""
    try:
        if root.tag == "Capabilities":
            service = _wmts(root, name, wanted, asked, of_heights)
        else:
            service = _wms(root, name, wanted, asked, settings["tiles.max_zoom"], of_heights)
        # The document's addresses may be relative, and the user's password is not theirs to carry.
        base = re.sub(r"//[^/]*@", "//", _bare(source)) if is_address(source) else ""
        service = replace(service, templates=[urljoin(base, url) for url in service.templates])
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{name}: a number or an address in its capabilities is missing or wrong.") from error
    if not all(map(is_address, service.templates)):
        raise InputError(f"{name}: its capabilities give no HTTP address for its tiles.")
    if not wanted and len(service.layers) > 1:
        warn(
            f"{name}: it has {variables.listed(service.layers)}. {service.layer} is shown; tiles.layer chooses another."
        )
    return service


def _fetch(server: Server, source: str) -> bytes:
    asked, url = _parameters(source), source
    if asked.get("request", "").lower() != "getcapabilities" and not re.search(r"(?i)capabilit|\.xml$", _bare(source)):
        kind = asked.get("service", "WMTS" if "wmts" in _bare(source).lower() else "WMS").upper()
        version = [f"VERSION={quote(asked['version'])}"] if "version" in asked else []
        url = _with(_bare(source), [*own_parameters(source), f"SERVICE={kind}", "REQUEST=GetCapabilities", *version])
    data = with_retries(lambda: server.get(url))
    if not data:
        cause = "refuses it (403). Check the key, or tiles.headers" if server.refused else "has none. Check the address"
        raise InputError(f"{server.name}: its capabilities were asked for, but the server {cause}.")
    if complaint := server.complaint_in(data):
        raise InputError(f"{server.name}: the server sent no capabilities, but: {complaint}. Check the address.")
    return data


def _parse(data: bytes, name: str) -> Any:
    """With no namespaces, which servers are careless of."""
    from lxml import etree

    text = re.sub(r"\A\s*(<\?xml[^>]*>)?", "", decode_text(data, name))
    try:
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        root = etree.fromstring(text.encode(), parser)
    except (etree.XMLSyntaxError, ValueError) as error:
        raise InputError(f"{name}: its capabilities are not XML, or are cut off. Check the address.") from error
    for element in root.iter(etree.Element):
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in _ROOTS:
        raise InputError(f"{name}: this is not the capabilities document of a WMS or WMTS. Check the address.")
    return root


def _wmts(root: Any, name: str, wanted: str, asked: dict[str, str], of_heights: bool) -> Service:
    layers = {_text(layer, "Identifier"): layer for layer in root.iterfind("Contents/Layer")}
    chosen = _choose_layer(name, layers, wanted, of_heights)
    layer, sets = layers[chosen], {_text(each, "Identifier"): each for each in root.iterfind("Contents/TileMatrixSet")}
    links = {_text(link, "TileMatrixSet"): link for link in layer.iterfind("TileMatrixSetLink")}
    systems = {key: crs for key in links if key in sets and (crs := _crs(_text(sets[key], "SupportedCRS")))}
    if not systems:
        raise InputError(f"{name}: {chosen} has no tile matrix set in a CRS that is known. Choose another layer.")
    keys = sorted(systems, key=lambda key: systems[key][0].to_epsg() != 3857)
    key = keys[variables.choose(name, keys, asked.get("tilematrixset", ""))]
    crs, north_first = systems[key]

    limits = {_text(each, "TileMatrix"): each for each in links[key].iterfind("TileMatrixSetLimits/TileMatrixLimits")}
    matrices = {_text(each, "Identifier"): _matrix(each, crs, north_first) for each in sets[key].iterfind("TileMatrix")}
    zooms = sorted([zoom for zoom in matrices if zoom in limits] or matrices, key=lambda zoom: -matrices[zoom].span[0])
    if not zooms:
        raise ValueError(key)
    degrees = [value for end in ("Lower", "Upper") for value in _numbers(layer, f"WGS84BoundingBox/{end}Corner")]
    box = box_in(crs, degrees)
    if (limit := limits.get(zooms[-1])) is not None:
        first, last = ([int(_text(limit, f"{end}Tile{axis}")) for axis in ("Col", "Row")] for end in ("Min", "Max"))
        west, _, _, north = matrices[zooms[-1]].tile_box(*first)
        _, south, east, _ = matrices[zooms[-1]].tile_box(*last)
        box = overlap((west, south, east, north), box) or box

    styles = sorted(layer.iterfind("Style"), key=lambda style: style.get("isDefault") != "true")
    values = {"Layer": chosen, "TileMatrixSet": key}
    values["Style"] = asked.get("style") or (_text(styles[0], "Identifier") if styles else "default")
    for dimension in layer.iterfind("Dimension"):
        axis = _text(dimension, "Identifier")
        values[axis] = asked.get(axis.lower()) or _text(dimension, "Default") or _text(dimension, "Value")
    template = _wmts_template(root, layer, values, asked, name)
    templates = [template.replace("{z}", quote(zoom, safe=":")) for zoom in zooms]
    return Service("WMTS", crs, [matrices[zoom] for zoom in zooms], templates, box, layer=chosen, layers=tuple(layers))


def _matrix(element: Any, crs: Any, north_first: bool) -> TileMatrix:
    metres = math.tau * EARTH_RADIUS / 360 if crs.is_geographic else crs.linear_units_factor[1]
    pixel = float(_text(element, "ScaleDenominator")) * _PIXEL_METRES / metres
    left, top = _numbers(element, "TopLeftCorner")[:: -1 if north_first else 1]
    if crs.is_geographic and abs(top) > 90 and left > top:  # Some servers give longitude first regardless.
        left, top = top, left
    width, height, columns, rows = (int(_text(element, a + b)) for a in ("Tile", "Matrix") for b in ("Width", "Height"))
    if not (1e-12 < pixel < 1e9 and min(width, height, columns, rows) > 0 and max(abs(left), abs(top)) < 1e12):
        raise ValueError(pixel)
    return TileMatrix(left, top, (pixel * width, pixel * height), (columns, rows))


def _wmts_template(root: Any, layer: Any, values: dict[str, str], asked: dict[str, str], name: str) -> str:
    """RESTful if the layer has a resource for tiles, and otherwise by keys and values."""
    resources = {
        each.get("format", ""): each.get("template", "")
        for each in layer.iterfind("ResourceURL")
        if each.get("resourceType") == "tile"
    }
    if resources:
        marks = {mark.lower(): quote(value, safe=":") for mark, value in values.items()}
        marks |= {"tilematrix": "{z}", "tilerow": "{y}", "tilecol": "{x}"}
        template = resources[_format(name, list(resources), asked)]
        return re.sub(r"\{(\w+)\}", lambda mark: marks.get(mark[1].lower(), mark[0]), template)
    query = {"SERVICE": "WMTS", "REQUEST": "GetTile", "VERSION": "1.0.0"}
    query |= {mark.upper(): value for mark, value in values.items()}
    query["FORMAT"] = _format(name, _texts(layer, "Format"), asked)
    endpoint = _link(root.find("OperationsMetadata/Operation[@name='GetTile']/DCP/HTTP/Get"))
    return _request(endpoint, query) + "&TILEMATRIX={z}&TILEROW={y}&TILECOL={x}"


def _wms(root: Any, name: str, wanted: str, asked: dict[str, str], max_zoom: int, of_heights: bool) -> Service:
    """A WMS draws any box, so it is asked for the tiles of a quadtree over the layer."""
    layers = {_text(layer, "Name"): layer for layer in root.iterfind("Capability//Layer") if _text(layer, "Name")}
    chosen = [_choose_layer(name, layers, word.strip(), of_heights) for word in wanted.split(",")]
    new = root.get("version", "1.3.0") >= "1.3"
    lineage = [layers[chosen[0]], *layers[chosen[0]].iterancestors("Layer")]
    code, crs, north_first, box = _wms_extent(name, lineage, asked.get("crs") or asked.get("srs"), new)

    metres = math.tau * EARTH_RADIUS / 360 if crs.is_geographic else crs.linear_units_factor[1]
    finest = TileMatrix.mercator(max_zoom or (DEFAULT_HEIGHTS_ZOOM if of_heights else DEFAULT_ZOOM)).span[0] / metres
    # A layer is drawn only between its least and greatest scales.
    least, most = (
        next((scale for each in lineage for scale in _numbers(each, f"{end}ScaleDenominator") if scale > 0), bound)
        * (_PIXEL_METRES * WMS_TILE / metres)
        for end, bound in (("Min", 0.0), ("Max", math.inf))
    )
    width, height = box[2] - box[0], box[3] - box[1]
    matrices: list[TileMatrix] = []
    # Some servers refuse a box that reaches past a pole, as one square over the whole Earth would.
    span = height if crs.is_geographic and 180 < width < 8 * height else max(width, height)
    while not matrices or (span > max(finest * 0.7, least) and len(matrices) < 23):
        if span < most:
            count = (math.ceil(width / span - 1e-9), math.ceil(height / span - 1e-9))
            matrices.append(TileMatrix(box[0], box[3], (span, span), count))
        span /= 2

    query = {"SERVICE": "WMS", "REQUEST": "GetMap", "VERSION": root.get("version", "1.3.0"), "LAYERS": ",".join(chosen)}
    query |= {"STYLES": asked.get("styles", ""), "CRS" if new else "SRS": code}
    query |= {"WIDTH": str(WMS_TILE), "HEIGHT": str(WMS_TILE)}
    query["FORMAT"] = _format(name, _texts(root, "Capability/Request/GetMap/Format"), asked)
    query["TRANSPARENT"] = asked.get("transparent", "FALSE" if query["FORMAT"] == "image/jpeg" else "TRUE")
    query |= {axis.upper(): asked[axis] for axis in ("time", "elevation") if axis in asked}
    endpoint = _link(root.find("Capability/Request/GetMap/DCPType/HTTP/Get/OnlineResource"))
    templates = [_request(endpoint, query) + "&BBOX={bbox}"] * len(matrices)
    return Service("WMS", crs, matrices, templates, box, 0, north_first, query["LAYERS"], tuple(layers))


def _wms_extent(name: str, lineage: list[Any], asked: str | None, new: bool) -> tuple[str, Any, bool, Box]:
    """The CRS's code, the CRS, whether north comes first, and the layer's box. A layer inherits from its parents."""
    offered = [
        code.upper()
        for each in lineage
        for tag in ("CRS", "SRS")
        for text in _texts(each, tag)
        for code in text.split()
    ]
    stated: dict[str, list[float]] = {}
    degrees: list[float] = []
    for layer in lineage:
        for element in layer.iterfind("BoundingBox") if not degrees else ():
            stated.setdefault((element.get("CRS") or element.get("SRS") or "").upper(), _corners(element))
        ends = ("westBoundLongitude", "southBoundLatitude", "eastBoundLongitude", "northBoundLatitude")
        degrees = degrees or [value for end in ends for value in _numbers(layer, f"EX_GeographicBoundingBox/{end}")]
        degrees = degrees or next(map(_corners, layer.iterfind("LatLonBoundingBox")), [])

    def preferred() -> Iterator[str]:
        """The layer's own projection needs no resampling. Mercator has no poles."""
        if asked:
            yield asked.upper()
            return
        if len(stated) <= 4:
            yield from (code for code in stated if (found := _crs(code)) and found[0].is_projected and not polar)
        usual = ["EPSG:4326", "CRS:84", "EPSG:3857"] if polar else ["EPSG:3857", "EPSG:4326", "CRS:84"]
        yield from (code for code in usual if code in offered)
        yield from (*stated, *offered)

    polar = max(map(abs, degrees[1::2]), default=0) > _MERCATOR_LATITUDE
    for code in preferred():
        if not (found := _crs(code)):
            continue
        crs, north_first, corners = found[0], found[1] and new, stated.get(code, [])
        box = box_in(crs, degrees) or box_in(crs, [-180, -90, 180, 90])
        if len(corners) == 4 and corners[0] < corners[2] and corners[1] < corners[3]:
            a, b, c, d = corners
            box = (b, a, d, c) if north_first else (a, b, c, d)
        if box and crs.to_epsg() == 3857:
            box = overlap(box, (-MERCATOR_REACH, -MERCATOR_REACH, MERCATOR_REACH, MERCATOR_REACH))
        if box:
            return code, crs, north_first, box
    raise InputError(f"{name}: the layer has no bounds in a CRS that is known. Add CRS=EPSG:3857 to the address.")


def _choose_layer(name: str, layers: dict[str, Any], wanted: str, of_heights: bool) -> str:
    if not layers:
        raise InputError(f"{name}: its capabilities list no layer. Check the address and its key.")
    titled = [key for key, layer in layers.items() if wanted not in layers and wanted == _text(layer, "Title") != ""]
    return titled[0] if titled else list(layers)[variables.choose(name, list(layers), wanted, of_heights)]


def _crs(code: str) -> tuple[Any, bool] | None:
    """And whether its first axis is north. Only codes are read: GDAL would fetch an address, or open a file."""
    from rasterio.crs import epsg_treats_as_latlong, epsg_treats_as_northingeasting
    from rasterio.env import Env

    if re.search(r"(?i)CRS:*84$", code):
        return as_crs(4326), False
    if not (found := re.search(r"(?i)(EPSG|ESRI)\b.*?(\d{4,6})$", code)):
        return None
    try:
        with Env():
            crs = as_crs(3857 if int(found[2]) in _MERCATOR_CODES else f"{found[1].upper()}:{found[2]}")
    except ValueError:
        return None
    usable = crs.is_geographic or crs.is_projected
    return (crs, bool(epsg_treats_as_latlong(crs) or epsg_treats_as_northingeasting(crs))) if usable else None


def _format(name: str, offered: list[str], asked: dict[str, str]) -> str:
    """PNG has no loss, and is clear where there is no data."""
    for start in (
        asked.get("format"),
        "image/png",
        "image/jpgpng",
        "image/webp",
        "image/jp",
        "image/avif",
        "image/vnd.jpeg",
    ):
        if found := [each for each in offered if start and each.startswith(start)]:
            return min(found, key=len)
    raise InputError(f"{name}: it offers no PNG, JPEG or WebP tiles of that layer. Vector tiles are not drawn.")


def _request(endpoint: str, query: dict[str, str]) -> str:
    return _with(_bare(endpoint), [*own_parameters(endpoint), urlencode(query, safe=":/,", quote_via=quote)])


def _with(url: str, pairs: list[str]) -> str:
    """With those of the `name=value` pairs whose names it lacks."""
    new = [pair for pair in pairs if pair.partition("=")[0].lower() not in _parameters(url)]
    return url + ("&" if "?" in url else "?") * bool(new) + "&".join(new)


def _bare(url: str) -> str:
    return url.partition("?")[0]


def _parameters(url: str) -> dict[str, str]:
    return {name.lower(): value for name, value in parse_qsl(url.partition("?")[2])}


def _link(element: Any) -> str:
    """Empty where there is none, which stands for the document's own address."""
    marks = {} if element is None else element.attrib
    return next((value.strip() for key, value in marks.items() if key.endswith("href")), "")


def _corners(element: Any) -> list[float]:
    return numbers(",".join(element.get(end, "") for end in ("minx", "miny", "maxx", "maxy")))


def _text(element: Any, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _texts(element: Any, path: str) -> list[str]:
    return [(each.text or "").strip() for each in element.iterfind(path)]


def _numbers(element: Any, path: str) -> list[float]:
    return numbers(",".join(_text(element, path).split()))
