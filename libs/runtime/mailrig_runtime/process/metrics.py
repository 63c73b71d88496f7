"""Serves Prometheus metrics, and a service's probes, on a port of their own."""

import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from http.server import ThreadingHTTPServer

from prometheus_client import REGISTRY, CollectorRegistry, Counter, MetricsHandler


def counter(name: str, meaning: str, label: str, *values: str) -> Counter:
    """A counter whose usual series exist from the start, so that their first increase shows as one."""
    made = Counter(name, meaning, [label])
    for value in values:
        made.labels(value)
    return made


@contextmanager
def serving_metrics(
    sockets: Sequence[socket.socket],
    registry: CollectorRegistry = REGISTRY,
    probes: Mapping[str, Callable[[], bool]] | None = None,
) -> Iterator[None]:
    """`probes` are by path. They are called in another thread."""

    class Handler(MetricsHandler):
        timeout = 10

        def handle(self) -> None:
            # A scraper or a probe that hangs up would put a traceback among the JSON lines.
            with suppress(OSError):
                super().handle()

        def do_GET(self) -> None:
            if not probes or self.path not in probes:
                return super().do_GET()
            self.send_response(200 if probes[self.path]() else 503)
            self.send_header("Content-Length", "0")
            return self.end_headers()

    with ExitStack() as stack:
        for listener in sockets:
            server = ThreadingHTTPServer(("", 0), Handler.factory(registry), bind_and_activate=False)
            server.socket.close()
            server.socket = listener
            threading.Thread(target=server.serve_forever, args=(0.2,), name="metrics", daemon=True).start()
            stack.callback(server.shutdown)
        yield
