"""The `mailrig` command."""

import gc
import sys
from pathlib import PurePath


def main() -> None:
    # Most of what a command allocates is its imports, which the collector would go through again and again.
    gc.set_threshold(50_000)
    program, *arguments = sys.argv
    is_linked = PurePath(program).name == "sendmail"
    if is_linked or arguments[:1] == ["sendmail"]:
        # A web request waits for each mail, so this one does not load the other commands.
        from mailrig_cli.sendmail.command import sendmail

        sys.exit(sendmail(arguments if is_linked else arguments[1:]))
    from mailrig_cli.app import run

    run()


def __getattr__(name: str) -> object:
    """The compatibility tests take `app` from here, in this release and in older ones."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from mailrig_cli.app import app

    return app
