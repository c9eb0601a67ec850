"""A web server on loopback that serves a folder, and misbehaves on request."""

import re
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote


class Asked(NamedTuple):
    path: str
    range: str | None
    time: float  # on the monotonic clock
    query: str
    headers: dict  # by names in lower case


class Server:
    """`with Server(folder) as server:` serves `server.url + "/NAME"`. Its attributes may change while it runs.

    `folder` may also be a function from a path such as "/3/1/2.png" to bytes, or to None for 404.
    `delay` is the seconds before each answer, and with `ranges` False the Range header is ignored.
    `fault` is a function from an `Asked` to None (answer well), a status such as 404, 429 or 500, "drop" (close
    the connection unanswered) "cut" (close it half-way through the body), an address to redirect to, or a body.
    `retry_after` goes with each 429.
    `asked` lists every request, and `sent` counts the bytes of all bodies. `error_page` is the body of each 404.
    `connections` counts those accepted. With `tls`, an SSLContext, it speaks HTTPS.
    """

    def __init__(self, folder, delay=0.0, ranges=True, fault=None, retry_after=None, tls=None):
        self.folder, self.delay, self.ranges, self.fault, self.retry_after = folder, delay, ranges, fault, retry_after
        self.asked, self.sent, self.connections, self.error_page = [], 0, 0, b""
        self._http = _Quiet(("127.0.0.1", 0), _Handler)
        self._http.owner = self
        if tls:
            self._http.socket = tls.wrap_socket(self._http.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._http.server_port}"

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def content(self, path, first, last):
        """The size of what lies at `path` and its bytes from `first` to `last`, or None."""
        if callable(self.folder):
            data = self.folder(path)
            return None if data is None else (len(data), data[first : last + 1])
        file = Path(self.folder, path.lstrip("/"))
        if ".." in file.parts[len(Path(self.folder).parts) :] or not file.is_file():
            return None
        size = file.stat().st_size
        with file.open("rb") as stream:
            stream.seek(first)
            return size, stream.read(max(min(last + 1, size) - first, 0))


def first_times(count, fault):
    """A `fault` that strikes each distinct request `count` times, and then lets it through."""
    seen = {}

    def choose(asked):
        seen[asked[:2]] = seen.get(asked[:2], 0) + 1
        return fault if seen[asked[:2]] <= count else None

    return choose


class _Quiet(ThreadingHTTPServer):
    def process_request(self, request, client_address):
        self.owner.connections += 1
        super().process_request(request, client_address)

    def handle_error(self, request, client_address):
        """Clients may hang up."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_GET(self):
        owner = self.server.owner
        path, _, query = self.path.partition("?")
        headers = {name.lower(): value for name, value in self.headers.items()}
        asked = Asked(unquote(path), self.headers.get("Range"), time.monotonic(), query, headers)
        owner.asked.append(asked)
        fault = owner.fault(asked) if owner.fault else None
        time.sleep(owner.delay)
        self.close_connection = fault in ("drop", "cut")
        if fault == "drop":
            return
        if isinstance(fault, bytes):
            return self._answer(200, fault, {})
        if isinstance(fault, str) and "/" in fault:
            return self._answer(302, b"", {"Location": fault})
        if isinstance(fault, int):
            pause = {"Retry-After": owner.retry_after} if fault == 429 and owner.retry_after else {}
            return self._answer(fault, b"", pause)
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", asked.range or "") if owner.ranges else None
        first, last = map(int, span.groups()) if span else (0, 1 << 60)
        found = owner.content(asked.path, first, last)
        if found is None:
            return self._answer(404, owner.error_page, {})
        size, body = found
        if span and not body:
            return self._answer(416, b"", {"Content-Range": f"bytes */{size}"})
        headers = {"Content-Range": f"bytes {first}-{first + len(body) - 1}/{size}"} if span else {}
        self._answer(206 if span else 200, body, headers, cut=fault == "cut")

    def do_HEAD(self):
        self.do_GET()

    def _answer(self, status, body, headers, cut=False):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "GET":
            self.server.owner.sent += len(body)
            with suppress(OSError):
                self.wfile.write(body[: len(body) // 2] if cut else body)
