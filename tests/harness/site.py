"""A web site on loopback for a mail's links to lead to."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from tests.harness.waiting import PATIENCE


@dataclass
class Visit:
    method: str
    path: str
    headers: Message


class _Handler(BaseHTTPRequestHandler):
    def do_HEAD(self):
        site, url = self.server.site, urlsplit(self.path)
        site.visits.append(Visit(self.command, self.path, self.headers))
        first = url.path.split("/")[1]
        if first == "hang":
            site.released.wait(PATIENCE)
        with suppress(OSError):
            if first == "garbage":
                self.wfile.write(b"220 this is no web server\r\n\r\n")
                return
            self.send_response(int(first) if first.isdigit() else 302 if first == "loop" else 200)
            for location in [self.path] if first == "loop" else parse_qs(url.query).get("to", []):
                self.send_header("Location", location)
            self.send_header("Set-Cookie", "session=1; Path=/")
            self.end_headers()

    do_GET = do_HEAD

    def log_message(self, *arguments):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


class Site:
    """`/404` answers 404, `/302?to=URL` redirects, `/loop` redirects to itself, and `/hang` waits."""

    def __init__(self, tls=None):
        self.visits, self.released = [], threading.Event()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.site = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.released.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def paths(self):
        return sorted(visit.path for visit in self.visits)
