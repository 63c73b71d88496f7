"""Runs `mailrig sendmail`."""

import sys
from contextlib import suppress

from mailrig_cli.sendmail.delivery import answer, connected, converse, deliver
from mailrig_cli.sendmail.failures import Failure, Status
from mailrig_cli.sendmail.flags import HELP, Flags, read_flags
from mailrig_cli.sendmail.message import read_submission
from mailrig_cli.sendmail.route import find_route


def sendmail(arguments: list[str]) -> int:
    """Returns the exit status."""
    try:
        flags = read_flags(arguments)
        if flags.wants_help:
            with suppress(BrokenPipeError):
                print(HELP)
        elif flags.speaks_smtp:
            _speak_smtp(flags)
        else:
            _send(flags)
    except Failure as failure:
        for line in str(failure).splitlines():
            print(f"mailrig sendmail: {line}", file=sys.stderr)
        return failure.status
    except KeyboardInterrupt:
        return 130
    return 0


def _send(flags: Flags) -> None:
    if not flags.recipients and not flags.reads_recipients:
        raise Failure(Status.USAGE, "Name a recipient, or pass -t to take them from the message.")
    # All of it first: cron starts this with a job, which may write for longer than a connection lasts.
    mail = read_submission(sys.stdin.buffer, flags)
    with connected(find_route(flags)) as smtp:
        deliver(smtp, mail)


def _speak_smtp(flags: Flags) -> None:
    try:
        with connected(find_route(flags)) as smtp:
            converse(smtp, sys.stdin.buffer, sys.stdout.buffer)
    except Failure as failure:
        # The caller shows its user the reply, and not stderr.
        with suppress(OSError):
            answer(sys.stdout.buffer, (421, str(failure).encode(errors="replace")))
        raise
