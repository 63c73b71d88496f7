"""Takes one command off the wire, with its literals, within the limits (§4.3, §7.5)."""

from collections.abc import Callable

from mailrig_contracts.limits import MIB, LimitExceeded
from mailrig_core.errors import TooLarge
from mailrig_gateway.imap.grammar.commands import Command, announced, is_append, read_command
from mailrig_gateway.imap.grammar.tokens import MOST_LISTED
from mailrig_gateway.retrieval.connection import LONGEST_LOGIN, Connection
from mailrig_gateway.retrieval.wire import Goodbye
from mailrig_runtime.errors import Unavailable

# UIDs have gaps, so a client that lists them writes about 8 bytes for each.
_LONGEST_COMMAND = MIB


def longest_command(connection: Connection) -> int:
    return _LONGEST_COMMAND if connection.login else LONGEST_LOGIN


async def receive(connection: Connection, first_line: bytes, take: Callable[[int], None]) -> Command:
    """`take` counts a literal against the replica's memory."""
    wire, lines, literals = connection.wire, [first_line], list[bytes]()
    longest, longest_message = longest_command(connection), connection.gateway.settings.max_message_bytes
    left, has_message = longest - len(first_line), bool(connection.login) and is_append(first_line)
    while literal := announced(lines[-1]):
        problem = None
        # The name of the folder may be a literal too.
        if has_message and (literals or len(first_line.split(None, 3)) > 3):
            has_message = False
            if literal.size > longest_message:
                problem = str(LimitExceeded("The message in bytes", longest_message, "max_message_bytes"))
        elif (left := left - literal.size) < 0:
            problem = f"The command is over the limit of {longest} bytes"
        if len(literals) == MOST_LISTED:
            problem = f"A command may have at most {MOST_LISTED} literals"
        if problem:
            # One that is on its way already cannot be told from commands (RFC 7888 §4).
            raise TooLarge(problem) if literal.is_waiting else Goodbye(f"[TOOBIG] {problem}")
        if literal.is_waiting:
            await wire.say(b"+ Go on")
        try:
            literals.append(await wire.exactly(literal.size, take))
        except Unavailable as error:
            raise Goodbye(f"[UNAVAILABLE] Try again: {error}") from None
        lines.append(await wire.line(longest))
        if (left := left - len(lines[-1])) < 0:
            raise Goodbye(f"The command is over the limit of {longest} bytes")
    return read_command(lines, literals)
