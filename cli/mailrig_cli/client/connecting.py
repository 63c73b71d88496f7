"""Connects a command to an instance, and turns what goes wrong into a sentence and an exit code."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import mailrig
from mailrig_cli.tables import printable

Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", help="The instance.  [default: MAILRIG_URL, or else the local `up`]"
    ),
]
ApiKey = Annotated[
    str | None, typer.Option(metavar="KEY", help="[default: MAILRIG_API_KEY, or else the local `up`'s]")
]
# The client reads the variable itself, since the flag wins over MAILRIG_URL and the variable does not.
DataDir = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="The data folder of the `up` to use.  [default: as for `up`]"),
]


class Exit(IntEnum):
    REFUSED = 1
    USAGE = 2
    NOTHING = 3
    UNREACHABLE = 4


def note(sentence: str) -> None:
    print(printable(sentence), file=sys.stderr, flush=True)


def fail(code: Exit, sentence: str, *details: str) -> NoReturn:
    for line in (sentence if sentence.endswith(".") else f"{sentence}.", *details):
        note(line)
    raise typer.Exit(code)


@contextmanager
def connected(url: str | None, api_key: str | None, data_dir: Path | None) -> "Iterator[mailrig.Client]":
    try:
        with mailrig.Client(url, api_key, data_dir=data_dir) as client:
            yield client
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has all it wants. Python would flush again on its way out, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except UnicodeEncodeError:
        fail(Exit.USAGE, "An argument is not valid UTF-8")
    except mailrig.WaitTimeoutError as error:
        fail(Exit.NOTHING, *str(error).split("\n"))
    except mailrig.MailrigError as error:
        sentence = str(error).partition("\n")[0]
        if isinstance(error, mailrig.ApiError) and error.status == 401:
            sentence += f". {_way_to_a_key(api_key, data_dir)}"
        fail(_exit_code(error), sentence)


def _way_to_a_key(given: str | None, data_dir: Path | None) -> str:
    command = f"mailrig org key --data-dir {shlex.quote(str(data_dir))}" if data_dir else "mailrig org key"
    way = f"If it was revoked, run `{command}` where the server runs, to get another"
    return f"{way} for MAILRIG_API_KEY" if not given and os.environ.get("MAILRIG_API_KEY") else way


def _exit_code(error: Exception) -> Exit:
    match error:
        case mailrig.UnreachableError() | mailrig.ApiError(status=502 | 503 | 504):
            return Exit.UNREACHABLE
        case mailrig.LinkNotFoundError() | mailrig.ApiError(status=404):
            return Exit.NOTHING
        case mailrig.ConfigurationError():
            return Exit.USAGE
    return Exit.REFUSED
