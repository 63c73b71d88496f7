"""Spares a process the libraries that others load merely because they are installed."""

import importlib
import sys

# For NATS over WebSocket and for coloured tracebacks. Together they cost a third of a second and 15 MB.
_EXTRAS = {"nats": "aiohttp", "structlog": "rich"}


def import_leanly() -> None:
    """Call it before anything imports the runtime."""
    for library, extra in _EXTRAS.items():
        if extra not in sys.modules:
            # Python takes None here to mean that the module is not installed.
            sys.modules[extra] = None  # type: ignore[assignment]
            try:
                importlib.import_module(library)
            finally:
                del sys.modules[extra]
