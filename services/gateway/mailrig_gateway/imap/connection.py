"""One IMAP connection: its states (§3), and which command goes where."""

import asyncio
from contextlib import suppress
from typing import Any

from mailrig_core.errors import NotFound
from mailrig_gateway.imap import changes
from mailrig_gateway.imap.fetch import Fetch
from mailrig_gateway.imap.folders import check_folder, listing
from mailrig_gateway.imap.grammar.commands import Command, tag_of
from mailrig_gateway.imap.grammar.tokens import LAST, Malformed
from mailrig_gateway.imap.inbox import Inbox, uid_validity
from mailrig_gateway.imap.receiving import longest_command, receive
from mailrig_gateway.imap.refusals import EXPECTED, No, status_of
from mailrig_gateway.imap.search import search
from mailrig_gateway.retrieval import sasl
from mailrig_gateway.retrieval.connection import LONGEST_LOGIN, REFUSED, Connection
from mailrig_gateway.retrieval.logins import Login
from mailrig_runtime.errors import Unavailable

_CAPABILITIES = b"IMAP4rev1 LITERAL+ IDLE UIDPLUS UNSELECT NAMESPACE ID SASL-IR"
_BEFORE_LOGIN = ("STARTTLS", "LOGIN", "AUTHENTICATE")
_ABOUT_FOLDERS = ("CREATE", "DELETE", "RENAME", "UNSUBSCRIBE", "COPY", "MOVE")
# Routers forget a silent connection, often after five minutes.
_KEEP_ALIVE_SECONDS = 120
Code = bytes | None
"""What a command's OK says in brackets."""


class Imap(Connection):
    protocol = "imap"
    farewell = b"* BYE"
    _inbox: Inbox | None = None

    async def converse(self) -> None:
        await self.wire.say(b"* OK [%b] mailrig is ready" % self._capabilities())
        while True:
            self.is_busy = False
            line = await self.wire.line(longest_command(self))
            self.is_busy, tag = True, tag_of(line)
            try:
                with self.gateway.commands.runtime.budget.share() as take:
                    command = await receive(self, line, take)
                    if command.name == "LOGOUT":
                        return await self.wire.say(b"* BYE Goodbye", tag + b" OK Done")
                    await self.confirm()
                    await self._answer(tag, command)
                    # An appended message is not kept while the client is silent.
                    del command
            except EXPECTED as error:
                REFUSED.labels(self.protocol).inc()
                await self.wire.say(b"%b %b" % (tag, status_of(error)))

    async def _answer(self, tag: bytes, command: Command) -> None:
        name, arguments = command
        if arguments is None:
            is_about_folders = name.removeprefix("UID ") in _ABOUT_FOLDERS
            why = ": there is one folder, INBOX" if is_about_folders else ""
            raise No("CANNOT", f"{name[:40]} is not supported{why}")
        if name in _BEFORE_LOGIN and self.login:
            raise Malformed("This connection has logged in already")
        if name == "STARTTLS":
            await self.start_tls(tag + b" OK Start the handshake")
            return
        try:
            code = await self._in_any_state(name, arguments)
        except NotFound:
            # If the mailbox was erased while the command ran, that ends the connection.
            await self.confirm()
            raise
        await self.wire.say(b"%b OK %bDone" % (tag, b"[%b] " % code if code else b""))

    def _capabilities(self) -> bytes:
        ways_in = [*[b"STARTTLS"] * self.offers_tls, *(b"AUTH=" + each for each in sasl.MECHANISMS)]
        limit = b"APPENDLIMIT=%d" % self.gateway.settings.max_message_bytes  # RFC 7889
        return b" ".join([b"CAPABILITY", _CAPABILITIES, limit, *(() if self.login else ways_in)])

    async def _in_any_state(self, name: str, arguments: tuple[Any, ...]) -> Code:
        """§6.1 and §6.2"""
        match name:
            case "CAPABILITY":
                await self.wire.say(b"* " + self._capabilities())
            case "ID":
                await self.wire.say(b'* ID ("name" "mailrig")')
            case "NOOP":
                if self._inbox:
                    await self._inbox.tell_of_everything()
            case "LOGIN" | "AUTHENTICATE":
                if name == "AUTHENTICATE":
                    mechanism, initial = arguments[0]
                    arguments = await sasl.credentials(mechanism, initial, self.challenge)
                self.admit(await self.identify(*arguments))
                return self._capabilities()
            case _ if self.login:
                return await self._logged_in(self.login, name, arguments)
            case _:
                raise Malformed("Log in first")
        return None

    async def _logged_in(self, login: Login, name: str, arguments: tuple[Any, ...]) -> Code:
        """§6.3"""
        if name in ("SELECT", "EXAMINE"):
            self._inbox = None
        if name in ("SELECT", "EXAMINE", "STATUS", "SUBSCRIBE", "APPEND"):
            check_folder(arguments[0])
        match name:
            case "LIST" | "LSUB":
                await self.wire.say(*listing(name.encode(), *arguments))
            case "NAMESPACE":
                await self.wire.say(b'* NAMESPACE (("" "/")) NIL NIL')  # RFC 2342
            case "SUBSCRIBE":
                pass
            case "STATUS":
                await self.wire.say(await Inbox(login, self.wire).status(arguments[1]))
            case "SELECT" | "EXAMINE":
                inbox = Inbox(login, self.wire, is_read_only=name == "EXAMINE")
                await inbox.select()
                self._inbox = inbox
                return b"READ-ONLY" if inbox.is_read_only else b"READ-WRITE"
            case "APPEND":
                validity = await uid_validity(login)
                uid = await changes.append(login, self.wire, *arguments[1])
                with suppress(Unavailable):
                    if self._inbox:
                        await self._inbox.tell_of_new_mail()
                return b"APPENDUID %d %d" % (validity, uid) if uid else None
            case "IDLE":
                await self._idle()
            case _ if self._inbox:
                return await self._selected(self._inbox, name, arguments)
            case _:
                raise Malformed("Select INBOX first")
        return None

    async def _selected(self, inbox: Inbox, name: str, arguments: tuple[Any, ...]) -> Code:
        """§6.4"""
        by_uid, name = name.startswith("UID "), name.removeprefix("UID ")
        answered = 0
        uids = [] if name in ("CLOSE", "UNSELECT") else await self._named(inbox, name, by_uid, arguments)
        match name:
            case "CHECK":
                await inbox.tell_of_everything()
            case "CLOSE" | "UNSELECT":
                if name == "CLOSE" and not inbox.is_read_only:
                    await changes.expunge(inbox)
                self._inbox = None
            case "EXPUNGE":
                inbox.check_writable()
                await changes.expunge(inbox, uids if by_uid else None)
                answered = len(uids)
            case "SEARCH":
                found = await search(inbox, *arguments)
                numbers = found if by_uid else map(inbox.number_of, found)
                await self.wire.say(b"* SEARCH" + b"".join(b" %d" % each for each in numbers))
            case "STORE":
                answered = await changes.store(inbox, uids, arguments[1], by_uid)
            case "FETCH":
                answered = await Fetch(inbox, arguments[1], by_uid).run(uids)
        if by_uid or name == "EXPUNGE":
            await inbox.tell_of_erasures()
        return b"EXPUNGEISSUED" if answered < len(uids) else None  # RFC 5530 §3

    async def _named(self, inbox: Inbox, name: str, by_uid: bool, arguments: tuple[Any, ...]) -> list[int]:
        """Tells of new mail, and returns the UIDs in the command's set."""
        ranges = arguments[0] if arguments and name != "SEARCH" else ()
        if name != "FETCH" and any(LAST in ends for ends in ranges):
            # `1:*` must not flag, and so erase, a mail that the client has never heard of.
            known = inbox.uids_in(ranges, by_uid)
            await inbox.tell_of_new_mail()
            return known
        await inbox.tell_of_new_mail()
        return inbox.uids_in(ranges, by_uid) if ranges else []

    async def _idle(self) -> None:
        """RFC 2177"""
        inbox, self.is_busy = self._inbox, False
        with self.gateway.queries.tail.watching(inbox.roster.watched if inbox else "no subject") as woken:
            await self.wire.say(b"+ Idling")
            ending = asyncio.create_task(self.wire.line(LONGEST_LOGIN))
            ending.add_done_callback(lambda _: woken.set())
            try:
                while not ending.done():
                    woken.clear()
                    await self._wait_for(woken, await self._catch_up())
            finally:
                if not ending.cancel():
                    # So that a failure of its own is not reported as one that nobody saw.
                    ending.exception()
        if ending.result().strip().upper() != b"DONE":
            raise Malformed("IDLE ends with DONE")

    async def _catch_up(self) -> bool:
        """Returns whether it could."""
        try:
            await self.confirm()
            if self._inbox:
                await self._inbox.tell_of_everything()
        except Unavailable:
            return False
        return True

    async def _wait_for(self, woken: asyncio.Event, is_caught_up: bool) -> None:
        try:
            async with asyncio.timeout(_KEEP_ALIVE_SECONDS if is_caught_up else 1):
                await woken.wait()
        except TimeoutError:
            if is_caught_up:
                await self.wire.say(b"* OK Still here")
