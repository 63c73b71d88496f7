"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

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
