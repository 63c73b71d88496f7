"""INBOX as one connection knows it: its numbers, and what the client is yet to be told (§5.2, §7.3).

A UID is the sequence of the email's event in the log. So it is the same everywhere, and only rises.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence

from mailrig_core.emails.rosters import MARKS, Row
from mailrig_gateway.imap.flags import Flags
from mailrig_gateway.imap.grammar.tokens import LARGEST_NUMBER, LAST, Malformed, Ranges
from mailrig_gateway.imap.refusals import No
from mailrig_gateway.retrieval.logins import Login
from mailrig_gateway.retrieval.wire import Wire

_MOST_KEYWORDS_TOLD = 1000


class Inbox:
    def __init__(self, login: Login, wire: Wire, is_read_only: bool = True) -> None:
        self.org, self.queries, self.wire = login.org, login.gateway.queries, wire
        self.login, self.roster = login, login.roster()
        self.is_read_only = is_read_only
        self._keywords: dict[str, str] = {}
        self._believed: dict[int, int] = {}
        """By UID, a hash of the flags that the client knows since it has changed them."""

    async def status(self, items: Sequence[str]) -> bytes:
        """§6.3.10"""
        values = {"UIDNEXT": await self._uid_next(), "UIDVALIDITY": await uid_validity(self.login)}
        values |= {"MESSAGES": len(self.roster.sequences), "RECENT": 0}
        if "UNSEEN" in items:
            values["UNSEEN"] = len(await self.roster.matching([{"read": False}]))
        return b"* STATUS INBOX (%b)" % " ".join(f"{each} {values[each]}" for each in items).encode()

    async def select(self) -> None:
        """§6.3.1"""
        uid_next, flags = await self._uid_next(), Flags(MARKS, ()).written()
        unseen = (await self.roster.matching([{"read": False}]))[:1]
        await self.wire.say(
            b"* FLAGS (%b)" % flags,
            b"* OK [PERMANENTFLAGS (%b)] These are kept" % (b"" if self.is_read_only else flags + b" \\*"),
            b"* %d EXISTS" % len(self.roster.sequences),
            b"* 0 RECENT",
            *(b"* OK [UNSEEN %d] The first unread" % self.number_of(each) for each in unseen),
            b"* OK [UIDVALIDITY %d] UIDs are kept" % await uid_validity(self.login),
            b"* OK [UIDNEXT %d] The least that the next UID will be" % uid_next,
        )

    async def _uid_next(self) -> int:
        if (uid := await self.roster.next_sequence()) > LARGEST_NUMBER:
            raise No("LIMIT", f"The log has had over {LARGEST_NUMBER} events, and UIDs end there")
        return uid

    def check_writable(self) -> None:
        if self.is_read_only:
            raise No("READ-ONLY", "INBOX was opened with EXAMINE")

    def number_of(self, uid: int) -> int:
        return bisect_left(self.roster.sequences, uid) + 1

    def uids_in(self, ranges: Ranges, are_uids: bool) -> list[int]:
        """In order, and each once."""
        count = len(self.roster.sequences)
        if not are_uids and (beyond := max(min(each or count for each in ends) for ends in ranges)) > count:
            raise Malformed(f"There is no message {beyond}: INBOX has {count}")
        return [
            uid for start, end in self.spans_of(ranges, are_uids) for uid in self.roster.sequences[start:end]
        ]

    def spans_of(self, ranges: Ranges, are_uids: bool) -> list[tuple[int, int]]:
        """Slices of the roster, in order and apart from each other (§6.4.8, and `seq-range` in §9)."""
        uids, spans = self.roster.sequences, list[tuple[int, int]]()
        last = (uids[-1] if uids else 0) if are_uids else len(uids)
        for low, high in sorted(
            sorted(last if each == LAST else each for each in ends) for ends in set(ranges)
        ):
            if are_uids:
                start, end = bisect_left(uids, low), bisect_right(uids, high)
            else:
                start, end = max(low - 1, 0), min(high, last)
            if spans and start <= spans[-1][1]:
                spans[-1] = spans[-1][0], max(end, spans[-1][1])
            elif start < end:
                spans.append((start, end))
        return spans

    def note_own_change(self, row: Row, after: Flags, is_told: bool) -> None:
        """The client is not told of it again, which many would take for the answer to their next FETCH."""
        uid, before = row.place.sequence, Flags(row.marks, row.tags)
        if is_told or not self.roster.is_newly_marked(row) or self._believed.get(uid) == hash(before):
            self._believed[uid] = hash(after)
        else:
            self._believed.pop(uid, None)

    def note_told(self, uid: int, flags: Flags) -> None:
        if uid in self._believed:
            self._believed[uid] = hash(flags)

    async def tell_of_new_mail(self) -> None:
        if await self.roster.add_new():
            await self.wire.say(b"* %d EXISTS" % len(self.roster.sequences))

    async def tell_of_erasures(self) -> None:
        """Never during a command that counts on numbers (§7.4.1)."""
        await self.wire.send(b"* %d EXPUNGE\r\n" % number for number in await self.roster.drop_erased())

    async def tell_of_everything(self) -> None:
        await self.tell_of_erasures()
        await self.tell_of_new_mail()
        async for rows in self.roster.rows(await self.roster.newly_marked()):
            now = ((row.place.sequence, Flags(row.marks, row.tags)) for row in rows)
            await self.tell_of_flags([each for each in now if self._believed.get(each[0]) != hash(each[1])])
        self._believed.clear()

    async def tell_of_keywords(self, tags: Iterable[str]) -> None:
        """Before an email shows them (§7.2.6)."""
        count = len(self._keywords)
        for tag in tags:
            if len(self._keywords) < _MOST_KEYWORDS_TOLD:
                self._keywords.setdefault(tag.lower(), tag)
        if len(self._keywords) > count:
            await self.wire.say(b"* FLAGS (%b)" % Flags(MARKS, tuple(self._keywords.values())).written())

    async def tell_of_flags(self, changed: Sequence[tuple[int, Flags]], with_uids: bool = True) -> None:
        await self.tell_of_keywords(tag for _, flags in changed for tag in flags.tags)
        await self.wire.send(
            b"* %d FETCH (%bFLAGS (%b))\r\n"
            % (self.number_of(uid), b"UID %d " % uid if with_uids else b"", flags.written())
            for uid, flags in changed
        )


async def uid_validity(login: Login) -> int:
    """When the mailbox or the org was made, in seconds: after a new start the same name is other mail."""
    queries, mailbox = login.gateway.queries, login.scope.mailbox
    if mailbox:
        return (await queries.mailboxes.get(login.org, mailbox)).time // 1000
    return (await queries.org(login.org)).created_at // 1000
