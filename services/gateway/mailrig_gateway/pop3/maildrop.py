"""The mail that a POP3 session sees: what was there at its login (RFC 1939 §5 and §6).

Nothing is locked. A message that is erased meanwhile keeps its number, and can no longer be read.
"""

from array import array
from collections.abc import Callable
from itertools import chain
from uuid import UUID

from mailrig_core.errors import Refusal
from mailrig_gateway.pop3.grammar import end_of_top, read_numbers, stuffed
from mailrig_gateway.retrieval.logins import Login
from mailrig_gateway.retrieval.wire import Wire


class Maildrop:
    def __init__(self, login: Login, wire: Wire) -> None:
        self._org, self._queries, self._wire = login.org, login.gateway.queries, wire
        self._roster = login.roster()
        self._sequences, self._sizes = array("Q"), array("Q")
        self._ids = bytearray()
        self._deleted: set[int] = set()

    async def open(self) -> None:
        await self._roster.add_new()
        async for rows in self._roster.rows(self._roster.sequences):
            self._sequences.extend(row.place.sequence for row in rows)
            self._sizes.extend(row.size for row in rows)
            self._ids += bytes.fromhex("".join(row.place.id for row in rows).replace("-", ""))

    async def stat(self, _: bytes) -> None:
        size = sum(self._sizes) - sum(self._sizes[number - 1] for number in self._deleted)
        await self._wire.say(b"+OK %d %d" % (len(self._sizes) - len(self._deleted), size))

    async def list_sizes(self, arguments: bytes) -> None:
        await self._list(arguments, self._sizes.__getitem__)

    async def list_ids(self, arguments: bytes) -> None:
        """An email's id is its unique-id."""
        await self._list(arguments, lambda index: UUID(bytes=bytes(self._ids[16 * index : 16 * index + 16])))

    async def _list(self, arguments: bytes, fact: Callable[[int], object]) -> None:
        def line(number: int) -> bytes:
            return f"{number} {fact(number - 1)}\r\n".encode()

        if arguments.strip():
            await self._wire.send([b"+OK ", line(self._number(*read_numbers(arguments, 1)))])
        else:
            numbers = (each for each in range(1, len(self._sequences) + 1) if each not in self._deleted)
            await self._wire.send(chain([b"+OK\r\n"], map(line, numbers), [b".\r\n"]))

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
            raise Refusal("That message has been erased")
        async with self._queries.reader.reading(self._org, emails) as reading:
            raw = await reading.raw(emails[0])
            end = len(raw) if lines is None else end_of_top(raw, lines)
            await self._wire.send(chain([b"+OK %d octets\r\n" % end], stuffed(raw, end)), reading)
