"""HTTP for tiles and byte ranges: bounded answers, back-off, and one warning for each server."""

import io
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from typing import IO, Any, TypeVar
from urllib.parse import unquote, urlsplit

import numpy as np

from viewer import __version__
from viewer.core.errors import InputError, warn
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache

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
_REMEMBERED = 4096
_MOST_DRAINED, _DRAIN_SECONDS = 1 << 16, 1.0

T = TypeVar("T")


class UnavailableError(InputError):
    """A request failed, and is worth trying again at `retry_at` on the monotonic clock."""

    def __init__(self, message: str, retry_at: float = 0.0, tries: int = 0) -> None:
        super().__init__(message)
        self.retry_at, self.tries = retry_at, tries


def is_address(source: object) -> bool:
    return str(source).lower().startswith(("http://", "https://"))


def redact_url(url: str) -> str:
    """An address without its password and query, which often holds a key."""
    return re.sub(r"//[^/]*@", "//", url.partition("?")[0])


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
    """A request that failed is not sent again until its pause is over: it raises at once."""

    def __init__(self, url: str) -> None:
        self.name, self._pool = redact_url(url), _pool_for(url)
        self._failures: dict[tuple[str, Any], UnavailableError] = {}
        self._held_until, self._responded, self._warned = 0.0, False, False
        self._lock = threading.Lock()

    def get(self, url: str) -> bytes | None:
        """The body, or None where the server has no such thing."""
        return self.request(url, None, lambda reply: None if reply.status in (204, 404, 410) else read_body(reply))

    def request(self, url: str, span: tuple[int, int] | None, take: Callable[[Any], T]) -> T:
        """`take` reads an answer of 2xx, 404, 410 or 416. `span` is the first and the last byte."""
        import urllib3

        now, before = time.monotonic(), self._failures.get((url, span))
        if before and now < before.retry_at:
            raise UnavailableError(str(before), before.retry_at, before.tries)
        if now < self._held_until:
            raise UnavailableError(f"{self.name}: the server asks for fewer requests. Try later.", self._held_until, 0)
        headers = {**self._pool.headers, **({"Range": "bytes={}-{}".format(*span)} if span else {})}
        redirects = urllib3.Retry(total=None, connect=0, read=0, other=0, redirect=5, respect_retry_after_header=False)
        try:
            reply = self._pool.request("GET", url, headers=headers, preload_content=False, retries=redirects)
            try:
                if reply.status >= 300 and reply.status not in (404, 410, 416):
                    pause = _asked_pause(reply.headers.get("Retry-After", ""))
                    raise self._fail((url, span), f"answered {reply.status}", pause, reply.status == 429)
                taken = take(reply)
            finally:
                if reply.status not in (200, 206):
                    _drain(reply)
                reply.close()
                reply.release_conn()
        except (urllib3.exceptions.HTTPError, OSError) as error:
            raise self._fail((url, span), _cause(error)) from error
        self._failures.pop((url, span), None)
        self._responded = True
        return taken

    def warn_once(self, what: str) -> None:
        with self._lock:
            warned, self._warned = self._warned, True
        if not warned:
            warn(f"{self.name}: the server {what}. Coarser tiles stand in; failed requests are tried again, slowly.")

    def close(self) -> None:
        self._pool.clear()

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


def _pool_for(url: str) -> Any:
    from urllib.request import getproxies, proxy_bypass

    import urllib3

    try:
        parts = urlsplit(url)
        if not parts.hostname or parts.port == 0:
            raise ValueError
    except ValueError as error:
        raise InputError(f"{redact_url(url)}: not a usable address. Check its host and port.") from error
    headers = {"User-Agent": f"texelscope/{__version__}"}
    if parts.username:
        headers |= urllib3.make_headers(basic_auth=unquote(f"{parts.username}:{parts.password or ''}"))
    options: dict[str, Any] = {"maxsize": 8, "timeout": TIMEOUT_SECONDS, "ca_certs": _spare_certificates()}
    proxy = getproxies().get(parts.scheme)
    if proxy and parts.hostname not in ("127.0.0.1", "localhost", "::1") and not proxy_bypass(parts.hostname):
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        try:
            # urllib3 passes over a user and password in the proxy's address.
            login = urllib3.util.parse_url(proxy).auth
            own = urllib3.make_headers(proxy_basic_auth=unquote(login)) if login else None
            return urllib3.ProxyManager(proxy, headers=headers, proxy_headers=own, **options)
        except ValueError as error:
            raise InputError(
                f"{redact_url(proxy)}: not an HTTP proxy. Correct or unset {parts.scheme}_proxy."
            ) from error
    return urllib3.PoolManager(headers=headers, **options)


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

    def __init__(self, url: str) -> None:
        self.url, self.server, self.size, self.revision = url, Server(url), 0, ""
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
