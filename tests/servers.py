"""Servers on the loopback interface."""

import socket
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread


@dataclass(frozen=True)
class Mishap:
    """What goes wrong with one reply."""

    status: int = 0
    retry_after: str = ""
    cut_after: int | None = None  # bytes of the body
    hang_up: bool = False


@dataclass(frozen=True)
class Request:
    path: str
    headers: dict


@contextmanager
def serve(routes, mishaps=None, ranges=True):
    """Yield the server's address, and the list of requests that it got.

    `mishaps` gives, for a path, those of its first replies.
    """
    asked = []
    coming = {path: iter(each) for path, each in (mishaps or {}).items()}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(Request(self.path, dict(self.headers)))
            mishap = next(coming.get(self.path, iter([])), Mishap())
            if mishap.hang_up:
                return
            status, headers, body = self.answer(mishap)
            self.send_response(status)
            for name, value in (headers | {"Content-Length": len(body)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body[: mishap.cut_after])

        def answer(self, mishap):
            if mishap.status or self.path not in routes:
                headers = {"Retry-After": mishap.retry_after} if mishap.retry_after else {}
                return mishap.status or 404, headers, b""
            body = routes[self.path]
            if not ranges or "Range" not in self.headers:
                return 200, {}, body
            start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
            if start >= len(body):
                return 416, {"Content-Range": f"bytes */{len(body)}"}, b""
            return (
                206,
                {"Content-Range": f"bytes {start}-{len(body) - 1}/{len(body)}"},
                body[start:],
            )

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", asked
        finally:
            server.shutdown()


@contextmanager
def closed_port():
    """An address that we hold but do not listen on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"
