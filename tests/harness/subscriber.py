"""An HTTP server that takes webhooks."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.harness.api import ok
from tests.harness.waiting import until


@dataclass
class Post:
    path: str
    headers: Message
    raw: bytes

    @property
    def body(self):
        return json.loads(self.raw)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        subscriber = self.server.subscriber
        raw = self.rfile.read(int(self.headers["Content-Length"]))
        reply = subscriber.replies.pop(0) if subscriber.replies else subscriber.status
        subscriber.posts.append(Post(self.path, self.headers, raw))
        with suppress(OSError):
            if callable(reply):
                reply(self)
                return
            self.send_response(reply)
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", "6")
            self.end_headers()
            self.wfile.write(b"thanks")

    def log_message(self, *arguments):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


class Subscriber:
    """`replies` are given first, and then `status`. A reply is a status, or a function of the handler."""

    def __init__(self):
        self.posts, self.replies, self.status = [], [], 200
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.subscriber = self
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

    def register(self, api, **fields):
        self.callback = ok(api.post("/api/callbacks", json={"url": self.url, **fields}), 201)
        self.path = f"/api/callbacks/{self.callback['id']}"
        return self

    def events(self, email_id=None):
        bodies = [post.body for post in self.posts]
        return [body["event"] for body in bodies if email_id in (None, body["data"].get("emailId"))]

    def wait_for(self, event, count=1):
        def enough():
            matching = [post for post in self.posts if post.body["event"] == event]
            return len(matching) >= count and matching

        return until(enough, f"{count} of {event}")
