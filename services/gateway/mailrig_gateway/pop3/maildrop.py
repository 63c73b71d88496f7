"""The mail that a POP3 session sees: what was there at its login (RFC 1939 §5 and §6).

Nothing is locked. A message that is erased meanwhile keeps its number, and can no longer be read.
"""

from array import array
from itertools import chain

from mailrig_core.errors import Refusal
from mailrig_gateway.pop3.grammar import end_of_top, read_numbers, stuffed
from mailrig_gateway.retrieval.logins import Login
from mailrig_gateway.retrieval.wire import Wire

_ERASED = "That message has been erased"


class Maildrop:
    def __init__(self, login: Login, wire: Wire) -> None:
        self._org, self._queries, self._wire = login.org, login.gateway.queries, wire
        self._roster = login.roster()
        self._sequences, self._sizes = array("Q"), array("Q")
        self._deleted: set[int] = set()

    async def open(self) -> None:
        await self._roster.add_new()
        async for rows in self._roster.rows(self._roster.sequences):
            self._sequences.extend(row.place.sequence for row in rows)
            self._sizes.extend(row.size for row in rows)
        self._roster.sequences = self._sequences

    async def stat(self, _: bytes) -> None:
        size = sum(self._sizes) - sum(self._sizes[number - 1] for number in self._deleted)
        await self._wire.say(b"+OK %d %d" % (len(self._sizes) - len(self._deleted), size))

    async def list_sizes(self, arguments: bytes) -> None:
        if arguments.strip():
            number = self._number(*read_numbers(arguments, 1))
            await self._wire.say(b"+OK %d %d" % (number, self._sizes[number - 1]))
            return
        lines = (b"%d %d\r\n" % each for each in enumerate(self._sizes, 1) if each[0] not in self._deleted)
        await self._wire.send(chain([b"+OK\r\n"], lines, [b".\r\n"]))

    async def list_ids(self, arguments: bytes) -> None:
        """An email's id is its unique-id. All are found before the first is sent, since that cannot fail."""
        one = self._number(*read_numbers(arguments, 1)) if arguments.strip() else None
        lines = []
        async for rows in self._roster.rows(self._sequences[one - 1 : one] if one else self._sequences):
            numbered = ((self._roster.number_of(row.place.sequence), row.place.id) for row in rows)
            lines.append(
                "".join(f"{n} {name}\r\n" for n, name in numbered if n not in self._deleted).encode()
            )
        if one and not lines[0]:
            raise Refusal(_ERASED)
        await self._wire.send([b"+OK ", *lines] if one else [b"+OK\r\n", *lines, b".\r\n"])

    async def retrieve(self, arguments: bytes) -> None:
        await self._send(*read_numbers(arguments, 1))

    async def top(self, arguments: bytes) -> None:
        await self._send(*read_numbers(arguments, 2))

    async def delete(self, arguments: bytes) -> None:
        self._deleted.add(self._number(*read_numbers(arguments, 1)))
        await self._wire.say(b"+OK It is erased at QUIT")

    async def reset(self, _: bytes) -> None:
        self._deleted.clear()
        await self._wire.say(b"+OK")

    async def erase_deleted(self) -> None:
        async for rows in self._roster.rows([self._sequences[each - 1] for each in sorted(self._deleted)]):
            await self._queries.changes.erase(self._org, [row.place for row in rows])

    def _number(self, number: int) -> int:
        if not 0 < number <= len(self._sequences):
            raise Refusal(f"No such message: there are {len(self._sequences)}")
        if number in self._deleted:
            raise Refusal("That message is marked as deleted")
        return number

    async def _send(self, number: int, lines: int | None = None) -> None:
        if not (emails := await anext(self._roster.emails([self._sequences[self._number(number) - 1]]))):
            raise Refusal(_ERASED)
        async with self._queries.reader.reading(self._org, emails) as reading:
            raw = await reading.raw(emails[0])
            end = len(raw) if lines is None else end_of_top(raw, lines)
            await self._wire.send(chain([b"+OK %d octets\r\n" % end], stuffed(raw, end)), reading)
