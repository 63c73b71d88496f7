"""Prints what the client returns. Nothing in a mail may steer the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

from mailrig_cli.tables import print_table, printable


def as_json(value: Any) -> Any:
    """With the API's names. Times are ISO 8601."""
    from mailrig._decoding import json_name

    if is_dataclass(value):
        public = (each for each in fields(value) if not each.name.startswith("_"))
        return {json_name(each): as_json(getattr(value, each.name)) for each in public}
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, dict):
        return {name: as_json(each) for name, each in value.items()}
    return [as_json(each) for each in value] if isinstance(value, list) else value


def emit_json(value: object) -> None:
    # In ASCII, since JSON would let the C1 control characters through.
    print(json.dumps(as_json(value)), flush=True)


def cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.astimezone().strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _writable(printable(", ".join(value) if isinstance(value, list) else value))


def emit_row(row: Iterable[object]) -> None:
    print(("  " if sys.stdout.isatty() else "\t").join(map(cell, row)), flush=True)


def emit_rows(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """A table for a terminal. A pipe gets tabs and no heading, for `cut` and `read`."""
    if sys.stdout.isatty() and rows:
        print_table(columns, [dict(zip(columns, map(cell, row), strict=True)) for row in rows])
        return
    for row in rows:
        emit_row(row)


def emit_text(text: str) -> None:
    for line in text.splitlines():
        print(cell(line.expandtabs()))


def emit_exactly(data: bytes) -> None:
    """Byte for byte, except to a terminal."""
    if sys.stdout.isatty():
        emit_text(data.decode(errors="replace"))
    else:
        sys.stdout.buffer.write(data)


def _writable(text: str) -> str:
    return text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding)
