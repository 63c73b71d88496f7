"""Options that several commands take."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="MAILRIG_DATA_DIR",
        show_envvar=False,
        help="Where `up` keeps its data.  [default: mailrig in your data folder]",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}
_PART = r"(\d+(?:\.\d+)?|\.\d+) ?(ms|s|m|h)"


def duration_option(what: str) -> Any:
    return typer.Option(metavar="DURATION", parser=_seconds, help=f"{what} Seconds, or 500ms, 5s, 2m.")


def read_duration(text: str) -> float | None:
    """The seconds of `5s` or `1m30s`. None for anything else, a bare number too."""
    if not re.fullmatch(f"(?:{_PART})+", text := text.strip().lower()):
        return None
    return sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, text))


def _seconds(given: str | float) -> float:
    try:
        seconds = float(given)
    except ValueError:
        if (read := read_duration(str(given))) is None:
            raise typer.BadParameter("give seconds, or a duration such as 500ms, 5s or 2m") from None
        return read
    if math.isnan(seconds) or seconds < 0:
        raise typer.BadParameter("it must be 0 or more")
    return seconds
