"""Spares a process the work that libraries do on import for features that mailrig does not use."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager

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


def import_fastapi_leanly() -> None:
    """Call it before anything imports FastAPI."""
    # It loads the whole of pydantic 1 to ask whether our models are of that kind, unless that is missing.
    sys.modules.setdefault("pydantic.v1", None)  # type: ignore[arg-type]
    # It has forty models for writing an OpenAPI document, which few processes are asked for.
    with _models_built_on_first_use():
        importlib.import_module("fastapi")


@contextmanager
def _models_built_on_first_use() -> Iterator[None]:
    from pydantic import BaseModel

    BaseModel.model_config["defer_build"] = True
    try:
        yield
    finally:
        del BaseModel.model_config["defer_build"]
