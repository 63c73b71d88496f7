"""Prints rows: as a table for a person, or as JSON for a script."""

import json
from collections.abc import Mapping, Sequence


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False))


def printable(value: object) -> str:
    """Mail's text must not steer the terminal."""
    text = "-" if value is None else str(value)
    return "".join(each if each.isprintable() else " " for each in text)


def print_table(columns: Sequence[str], rows: Sequence[Mapping[str, object]]) -> None:
    from rich.cells import cell_len

    lines = [[column.upper() for column in columns]]
    lines += [[printable(row[column]) for column in columns] for row in rows]
    widths = [max(map(cell_len, cells)) for cells in zip(*lines, strict=True)]
    for line in lines:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        print("  ".join(padded).rstrip())
