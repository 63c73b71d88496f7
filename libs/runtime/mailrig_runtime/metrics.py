"""Serves Prometheus metrics, on a port of their own."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import ThreadingHTTPServer

from prometheus_client import REGISTRY, CollectorRegistry, MetricsHandler


@contextmanager
def serving_metrics(listener: socket.socket, registry: CollectorRegistry = REGISTRY) -> Iterator[None]:
    server = ThreadingHTTPServer(("", 0), MetricsHandler.factory(registry), bind_and_activate=False)
    server.socket.close()
    server.socket = listener
    threading.Thread(target=server.serve_forever, args=(0.2,), name="metrics", daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
