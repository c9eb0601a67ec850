"""HTTP for tiles and byte ranges: bounded answers, back-off, and one warning for each server."""

import io
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC
from typing import IO, Any, TypeVar
from urllib.parse import unquote, urljoin, urlsplit
from weakref import WeakValueDictionary

import numpy as np

from viewer import __version__
from viewer.core.errors import InputError, warn
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache
from viewer.formats.gis import settings
from viewer.formats.gis.addresses import HIDDEN, origin_of, own_parameters, redact_text
from viewer.formats.gis.addresses import is_address as is_address
from viewer.formats.gis.addresses import redact_url as redact_url

MAX_TILE_BYTES = 32 << 20
"""The largest answer that is taken for one tile or range."""
MAX_DOWNLOAD_BYTES = 2 << 30
"""The largest file that is fetched whole from a server that ignores Range."""
TIMEOUT_SECONDS = 10.0
"""For connecting, and for each wait on data; a whole tile may take three times as long."""
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 30.0
MAX_TRIES = 5
"""How often a request is tried when something waits for it: an opening, or `render`."""

_CHUNK = 1 << 15
_CONTENT_RANGE = re.compile(r"(?i)bytes (\d{1,18})-(\d{1,18})/(\d{1,18})")
_REVISION_HEADERS = ("ETag", "Last-Modified", "Content-Range", "Content-Length")
_REMEMBERED, _MOST_REDIRECTS = 4096, 5
_COMPLAINT = re.compile(rb"<(?:\w+:)?(?:ServiceException|ExceptionText)(?:\s[^>]*)?>\s*(?:<!\[CDATA\[)?([^<\]]*)")
_MOST_DRAINED, _DRAIN_SECONDS = 1 << 16, 1.0

T = TypeVar("T")

_pools: WeakValueDictionary[object, Any] = WeakValueDictionary()
"""The files of one host share its connections."""


class UnavailableError(InputError):
    """A request failed, and is worth trying again at `retry_at` on the monotonic clock."""

    def __init__(self, message: str, retry_at: float = 0.0, tries: int = 0) -> None:
        super().__init__(message)
        self.retry_at, self.tries = retry_at, tries


def with_retries(work: Callable[[], T]) -> T:
    """Do work that needs a server, waiting out its back-off a few times."""
    while True:
        try:
            return work()
        except UnavailableError as error:
            pause = error.retry_at - time.monotonic()
            if error.tries >= MAX_TRIES or pause > TIMEOUT_SECONDS:
                raise
            time.sleep(max(pause, 0.0))


class Server:
    """A request that failed is not sent again until its pause is over: it raises at once.

    `headers` and the address's password go only to the address's own origin and its `mirrors`, whatever a redirect or
    a document names. A header that names a host goes to that host alone.
    """

    def __init__(self, url: str, headers: str = "", mirrors: Sequence[str] = ()) -> None:
        import urllib3

        self.name, self.refused = redact_url(url), False
        self._pools: dict[tuple[str, str, int], Any] = {}
        self._own = {self._origin(each) for each in (url, *mirrors) if each}
        self._headers = settings.headers(headers)
        self._secrets = [value for _, _, value in self._headers]
        self._secrets += [pair.partition("=")[2] for pair in own_parameters(url)]
        if url and (parts := urlsplit(url)).username:
            login = urllib3.make_headers(basic_auth=unquote(f"{parts.username}:{parts.password or ''}"))
            self._headers.insert(0, ("Authorization", "", login["authorization"]))
            self._secrets += [parts.password or parts.username, login["authorization"]]
        if url:
            self._pool_for(url)
        self._failures: dict[tuple[str, Any], UnavailableError] = {}
        self._held_until, self._responded, self._warned = 0.0, False, False
        self._lock = threading.Lock()

    def get(self, url: str) -> bytes | None:
        """The body, or None where the server has no such thing. Object stores say that with 403."""

        def take(reply: Any) -> bytes | None:
            self.refused |= reply.status == 403
            return None if reply.status in (204, 403, 404, 410) else read_body(reply)

        return self.request(url, None, take)

    def request(self, url: str, span: tuple[int, int] | None, take: Callable[[Any], T]) -> T:
        """`take` reads an answer of 2xx, 403, 404, 410 or 416. `span` is the first and the last byte."""
        import urllib3

        now, before = time.monotonic(), self._failures.get((url, span))
        if before and now < before.retry_at:
            raise UnavailableError(str(before), before.retry_at, before.tries)
        if now < self._held_until:
            raise UnavailableError(f"{self.name}: the server asks for fewer requests. Try later.", self._held_until, 0)
        try:
            reply = self._follow(url, {"Range": "bytes={}-{}".format(*span)} if span else {})
            try:
                if reply.status == 401 and not self._responded:
                    raise InputError(
                        f"{self.name}: the server asks for a key or a password (401). "
                        "Give it in the address, or with --set tiles.headers='Name: value'."
                    )
                if reply.status >= 300 and reply.status not in (403, 404, 410, 416):
                    pause = _asked_pause(reply.headers.get("Retry-After", ""))
                    raise self._fail((url, span), f"answered {reply.status}", pause, reply.status == 429)
                taken = take(reply)
            finally:
                _release(reply)
        except (urllib3.exceptions.HTTPError, OSError) as error:
            # urllib3's own message holds the whole address.
            raise self._fail((url, span), _cause(error)) from None
        self._failures.pop((url, span), None)
        self._responded = True
        return taken

    def warn_once(self, what: str) -> None:
        with self._lock:
            warned, self._warned = self._warned, True
        if not warned:
            warn(f"{self.name}: the server {what}. Coarser tiles stand in; failed requests are tried again, slowly.")

    def is_own(self, url: str) -> bool:
        """Whether secrets may go there. They may follow a move from HTTP to HTTPS on the same host."""
        scheme, host, port = self._origin(url)
        return (scheme, host, port) in self._own or (
            (scheme, port) == ("https", 443) and ("http", host, 80) in self._own
        )

    def complaint_in(self, body: bytes) -> str | None:
        """What an OGC exception report says, without any secret that it repeats."""
        if not (body.lstrip()[:1] == b"<" and b"ExceptionReport" in body[:2048]):
            return None
        text = found[1].decode(errors="replace") if (found := _COMPLAINT.search(body)) else ""
        words = {word for secret in self._secrets for form in (secret, unquote(secret)) for word in form.split()}
        for word in sorted(words, key=len, reverse=True):
            text = text.replace(word, HIDDEN) if len(word) > 3 else text
        return " ".join(redact_text(text).split())[:200].rstrip(".") or "an exception report"

    def close(self) -> None:
        for pool in list(self._pools.values()):
            pool.clear()

    def _follow(self, url: str, asked: dict[str, str]) -> Any:
        """Redirects are followed here, since urllib3 would send any header of ours along."""
        for _ in range(_MOST_REDIRECTS + 1):
            _, host, port = self._origin(url)
            named = (host, f"{host}:{port}")
            headers = {"user-agent": f"texelscope/{__version__}"}
            for name, only, value in self._headers:
                if only in named if only else self.is_own(url):
                    headers[name.lower()] = value
            bare = re.sub(r"(?<=//)[^/?]*@", "", url, count=1)
            options = {"preload_content": False, "retries": False, "redirect": False, "timeout": TIMEOUT_SECONDS}
            reply = self._pool_for(url).request("GET", bare, headers=headers | asked, **options)
            if not (location := reply.get_redirect_location()):
                return reply
            _release(reply)
            try:
                origin_of(url := urljoin(bare, location))
            except ValueError:
                break
        raise ConnectionError

    def _origin(self, url: str) -> tuple[str, str, int]:
        try:
            return origin_of(url)
        except ValueError:
            raise InputError(f"{redact_url(url)}: not a usable address. Check its host and port.") from None

    def _pool_for(self, url: str) -> Any:
        if (origin := self._origin(url)) not in self._pools:
            self._pools[origin] = _shared_pool(origin)
        return self._pools[origin]

    def _fail(self, key: tuple[str, Any], what: str, asked: float = 0, hold: bool = False) -> UnavailableError:
        with self._lock:
            before = self._failures.pop(key, None)
            tries = 1 + (before.tries if before else 0)
            pause = min(FIRST_PAUSE * 2 ** min(tries - 1, 16), LONGEST_PAUSE)
            now, message = time.monotonic(), f"{self.name}: the server {what}. Check the address and the network."
            self._failures[key] = UnavailableError(message, now + max(pause, asked), tries)
            if len(self._failures) > _REMEMBERED:
                del self._failures[next(iter(self._failures))]
            if hold or asked:
                self._held_until = now + max(asked, FIRST_PAUSE)
        if self._responded:
            self.warn_once(what)
        return UnavailableError(message, now + max(pause, asked), tries)


def _release(reply: Any) -> None:
    if reply.status not in (200, 206):
        _drain(reply)
    reply.close()
    reply.release_conn()


def _drain(reply: Any) -> None:
    """Read a short error page to its end, which hands the connection back for the next request."""
    import urllib3

    if (reply.length_remaining or 0) > _MOST_DRAINED:
        return
    deadline, left = time.monotonic() + _DRAIN_SECONDS, _MOST_DRAINED
    with suppress(urllib3.exceptions.HTTPError, OSError):
        if reply.connection and reply.connection.sock:
            # urllib3 sets the timeout anew for each request.
            reply.connection.sock.settimeout(_DRAIN_SECONDS)
        while left >= 0 and time.monotonic() < deadline and (part := reply.read1(_MOST_DRAINED, False)):
            left -= len(part)


def _spare_certificates() -> str | None:
    """certifi's file where the system has no certificates, as in a slim container or python.org's build for macOS."""
    import ssl

    import certifi

    # OpenSSL reads its folder only on demand, and only files that are named by a hash.
    with suppress(OSError):
        folder = ssl.get_default_verify_paths().capath
        if folder and any(re.fullmatch(r"[0-9a-f]{8}\.\d+", name) for name in os.listdir(folder)):
            return None
    return None if ssl.create_default_context().cert_store_stats()["x509"] else certifi.where()


def _shared_pool(origin: tuple[str, str, int]) -> Any:
    from urllib.request import getproxies, proxy_bypass

    proxy, host = getproxies().get(origin[0]), origin[1]
    if proxy and (host in ("127.0.0.1", "localhost", "::1") or proxy_bypass(host)):
        proxy = None
    if (pool := _pools.get((origin, proxy))) is None:
        pool = _pools[origin, proxy] = _new_pool(origin[0], proxy)
    return pool


def _new_pool(scheme: str, proxy: str | None) -> Any:
    import urllib3

    options: dict[str, Any] = {"maxsize": 8, "ca_certs": _spare_certificates()}
    if proxy:
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        try:
            # urllib3 passes over a user and password in the proxy's address.
            login = urllib3.util.parse_url(proxy).auth
            own = urllib3.make_headers(proxy_basic_auth=unquote(login)) if login else None
            return urllib3.ProxyManager(proxy, proxy_headers=own, **options)
        except ValueError:
            raise InputError(f"{redact_url(proxy)}: not an HTTP proxy. Correct or unset {scheme}_proxy.") from None
    return urllib3.PoolManager(**options)


def _cause(error: Exception) -> str:
    import urllib3

    reason = getattr(error, "reason", None) or error
    if isinstance(reason, urllib3.exceptions.NewConnectionError):
        return "cannot be reached"
    if isinstance(reason, urllib3.exceptions.SSLError):
        return "has no certificate that can be trusted"
    if isinstance(reason, urllib3.exceptions.TimeoutError | TimeoutError):
        return "did not answer in time"
    return "dropped a connection or garbled an answer"


def _asked_pause(retry_after: str) -> float:
    """Retry-After is seconds or a date (RFC 9110, 10.2.3), which is in UTC even where it names no zone."""
    from email.utils import parsedate_to_datetime

    try:
        if retry_after.strip().isdecimal():
            seconds = float(retry_after)
        else:
            date = parsedate_to_datetime(retry_after)
            seconds = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), 600.0)


def read_body(reply: Any) -> bytes:
    deadline, data = time.monotonic() + 3 * TIMEOUT_SECONDS, bytearray()
    while part := reply.read1(1 << 16):
        data += part
        if len(data) > MAX_TILE_BYTES or time.monotonic() > deadline:
            raise TimeoutError
    if reply.length_remaining:
        raise ConnectionError
    return bytes(data)


class RemoteBytes:
    """A remote file, read by ranges. If the server ignores Range, it is fetched once, whole, to a temporary file."""

    def __init__(self, url: str, headers: str = "") -> None:
        self.url, self.server, self.size, self.revision = url, Server(url, headers), 0, ""
        self._chunks = BlockCache(8 << 20)
        self._whole: IO[bytes] | None = None
        self._lock = threading.Lock()
        try:
            with_retries(lambda: self._chunk(0))
        except BaseException:
            self.close()
            raise

    def read(self, offset: int, count: int) -> bytes:
        end = min(offset + count, self.size)
        if end <= offset:
            return b""
        if count > 4 * _CHUNK:
            return self._fetch(offset, end)
        first = offset // _CHUNK
        data = b"".join(self._chunk(index) for index in range(first, (end - 1) // _CHUNK + 1))
        return data[offset - first * _CHUNK : end - first * _CHUNK]

    def close(self) -> None:
        self.server.close()
        with self._lock:
            if self._whole:
                self._whole.close()

    def _chunk(self, index: int) -> bytes:
        start = index * _CHUNK
        return self._chunks.get(index, lambda: np.frombuffer(self._fetch(start, start + _CHUNK), np.uint8)).tobytes()

    def _fetch(self, start: int, end: int) -> bytes:
        """A server may send only the first part of a range (RFC 9110, 15.3.7)."""
        parts = [self._fetch_some(start, end)]
        while parts[-1] and (start := start + len(parts[-1])) < min(end, self.size):
            parts.append(self._fetch_some(start, end))
        return b"".join(parts)

    def _fetch_some(self, start: int, end: int) -> bytes:
        if self._whole is None:
            data = self.server.request(self.url, (start, end - 1), lambda reply: self._take(reply, start, end))
            if data is not None:
                return data
        assert self._whole
        with self._lock:
            self._whole.seek(start)
            return self._whole.read(end - start)

    def _take(self, reply: Any, start: int, end: int) -> bytes | None:
        self.revision = self.revision or repr([reply.headers.get(name) for name in _REVISION_HEADERS])
        if reply.status == 200:
            with self._lock:
                self._whole = self._whole or self._download(reply)
            return None
        found = _CONTENT_RANGE.fullmatch(reply.headers.get("Content-Range", "").strip())
        if reply.status == 403 and not self.size:
            raise InputError(
                f"{self.server.name}: the server refuses it (403). Check the address, its key or tiles.headers."
            )
        if reply.status != 206 and not self.size:
            raise InputError(f"{self.server.name}: the server has no such file ({reply.status}). Check the address.")
        if reply.status != 206 or not found or int(found[1]) != start:
            raise ConnectionError
        if self.size not in (0, int(found[3])):
            raise InputError(f"{self.server.name}: the file has changed on the server. Open it again.")
        self.size, data = int(found[3]), read_body(reply)
        if not start < start + len(data) == int(found[2]) + 1 <= min(end, self.size):
            raise ConnectionError
        return data

    def _download(self, reply: Any) -> IO[bytes]:
        name, length = self.server.name, reply.length_remaining or 0
        whole = tempfile.TemporaryFile()  # noqa: SIM115 (open until close)
        try:
            with progress(f"Fetching {name}", length) as task:
                while max(length, whole.tell()) <= MAX_DOWNLOAD_BYTES and (part := reply.read(1 << 20)):
                    task.advance(whole.write(part))
            if max(length, whole.tell()) > MAX_DOWNLOAD_BYTES:
                raise InputError(f"{name}: the server ignores Range, and the file is over 2 GB. Download it first.")
        except BaseException:
            whole.close()
            raise
        warn(f"{name}: the server ignores Range, so the whole file was fetched.")
        self.size = whole.tell()
        return whole


class RemoteFile(io.RawIOBase):
    """A file object for GDAL, which cannot carry an exception: a failed read is short, and `failed` is told why."""

    def __init__(self, remote: RemoteBytes, failed: Callable[[InputError], None]) -> None:
        self._remote, self._failed, self._at = remote, failed, 0

    def read(self, size: int = -1) -> bytes:
        try:
            data = self._remote.read(self._at, min(size if size >= 0 else MAX_TILE_BYTES, MAX_TILE_BYTES))
        except InputError as error:
            self._failed(error)
            return b""
        except ValueError:  # Closed meanwhile.
            return b""
        self._at += len(data)
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._remote.size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at
