"""Web addresses: whose they are, and how they are shown without their secrets."""

import re
from urllib.parse import urlsplit

HIDDEN = "HIDDEN"
"""Stands for a secret in a printed command."""

OGC_PARAMETERS = {
    "service", "request", "version", "layer", "layers", "style", "styles", "format", "crs", "srs", "bbox", "width",
    "height", "transparent", "time", "elevation", "tilematrixset", "tilematrix", "tilerow", "tilecol",
}  # fmt: skip
"""What the query of a WMS or WMTS says. None of it is secret."""

_LOGIN = re.compile(r"(?<=//)(?:[^/?]*@|[^/:?\[]*:(?!\d*(?:[/?]|$))[^@]*@)")
_TOKEN = re.compile(r"(?<=[^/]/)(?=[^/]*\d)(?=[^/]*[A-Za-z])[A-Za-z0-9-]{24,}(?=/)")


def is_address(source: object) -> bool:
    return str(source).lower().startswith(("http://", "https://"))


def origin_of(url: str) -> tuple[str, str, int]:
    """Scheme, host and port. Raises ValueError for what is no HTTP address."""
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(parts.scheme)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def redact_url(url: str) -> str:
    """An address without its password and query, nor any folder that looks like a key."""
    return _TOKEN.sub(HIDDEN, re.split(r"[?#]", _LOGIN.sub("", url, count=1))[0])


def shown_name(source: str) -> str:
    return redact_url(source) if is_address(source) else source


def redact_text(text: str) -> str:
    """Likewise for each address in a library's or a server's message."""
    return re.sub(r"(?i)(?:\b\w+://|/vsi\w+\?)[^\s'\"]*[^\s'\",]", lambda found: redact_url(found[0]), text)


def printable(source: str) -> str:
    """A source for a command that is printed: its query is kept, with HIDDEN for each value that may be secret."""
    if not is_address(source):
        return source
    shown = []
    for name, equals, value in (pair.partition("=") for pair in _query(source)):
        plain = name.lower() in OGC_PARAMETERS or re.fullmatch(r"(\{[\w-]+\}\W?)+", value)
        shown.append(f"{name}={value if plain else HIDDEN}" if equals and value.strip("=") else HIDDEN)
    return redact_url(source) + "?" * bool(shown) + "&".join(shown)


def own_parameters(url: str) -> list[str]:
    """The `name=value` pairs of a query that are the server's own, such as a key."""
    return [pair for pair in _query(url) if pair.partition("=")[0].lower() not in OGC_PARAMETERS]


def _query(url: str) -> list[str]:
    return list(filter(None, _LOGIN.sub("", url, count=1).partition("#")[0].partition("?")[2].split("&")))
