"""Catches mail that was handed in over HTTP, as if it had come over SMTP."""

import asyncio
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.emails import EmailReceived, Origin
from mailrig_contracts.events.requests import RequestClaimed
from mailrig_core.capturing.handovers import Handover, Maker, Terms
from mailrig_core.capturing.messages import Message, message_of
from mailrig_core.capturing.routing import Confinement, Routing, Turns
from mailrig_core.commands import Commands
from mailrig_core.errors import Invalid, RecipientRefused, Refusal, TooLarge
from mailrig_core.sending.idempotency import Idempotency, Result
from mailrig_runtime.process.logging import logger
from mailrig_runtime.signing import Signer

__all__ = ["Capture", "Handover", "Repeatable", "capture", "check_batch_size"]

# The mails of one request may add up to so many of the largest.
_BATCH_IN_MESSAGES = 10
# Postmark's largest batch has 25 times the usual limit on recipients.
_BATCH_IN_RECIPIENT_LISTS = 25


@dataclass(frozen=True, slots=True)
class Repeatable:
    """Of the requests with this key, one is caught, and the others get its answers."""

    org: str
    key: str
    fingerprint: str
    old_keys: tuple[str, ...] = ()
    old_fingerprints: tuple[str, ...] = ()
    """The same two, as the old secret keys sign them."""

    @classmethod
    def signed(cls, signer: Signer, org: str, key: str, request: str) -> "Repeatable":
        keys, fingerprints = signer.signatures(key), signer.signatures(request)
        return cls(org, keys[0], fingerprints[0], keys[1:], fingerprints[1:])


async def capture(commands: Commands, mail: Handover, origin: Origin, within: Confinement | None) -> str:
    """Returns the id of the first copy. If one recipient is refused, nothing is stored."""

    async def make() -> Handover:
        return mail

    return str((await Capture(commands, [make], origin, within, Terms()).run())[0])


def check_batch_size(size: int, max_message_bytes: int) -> None:
    if size > (limit := _BATCH_IN_MESSAGES * max_message_bytes):
        raise TooLarge(
            f"The mails of this request add up to more than {limit} bytes"
            f" ({_BATCH_IN_MESSAGES} times MAILRIG_MAX_MESSAGE_BYTES)"
        )


class Capture:
    """One request. Every mail is checked, and then routed, before the first is stored."""

    def __init__(
        self,
        commands: Commands,
        mails: Sequence[Maker],
        origin: Origin,
        within: Confinement | None,
        terms: Terms,
    ) -> None:
        self._commands, self._runtime = commands, commands.runtime
        self._mails, self._origin, self._within, self._terms = mails, origin, within, terms
        self._first_id = ids.new_uuid()
        self._held: dict[int, Message] = {}
        self._refusals: dict[int, Refusal] = {}

    async def run(self, once: Repeatable | None = None) -> list[str | Refusal]:
        """Returns each mail's id as the reply spells it. Refusals are raised, unless it `answers_each`."""
        if once:
            await self._run_once(once)
        elif self._terms.only_checks:
            await self._check()
            logger.info(
                "email checked and not stored: the request is in test mode", vendor=self._terms.vendor
            )
        else:
            await self._store(await self._route(await self._check()))
        places = range(len(self._mails))
        return [self._refusals.get(place) or self._terms.spell(self._reply_id(place)) for place in places]

    async def _run_once(self, once: Repeatable) -> None:
        async def work(claim: RequestClaimed, _: bool) -> Result:
            self._first_id = claim.email_id
            routings = await self._route(await self._check())
            # Also without a takeover: a fault's delay may have let a repeat overtake this request.
            await self._store(routings, await self._stored_after(claim.after, routings.values()))
            return Result(refused=tuple(self._refusals))

        keys, fingerprints = (once.key, *once.old_keys), (once.fingerprint, *once.old_fingerprints)
        done = await Idempotency(self._runtime).once(once.org, keys, fingerprints, work)
        self._first_id = str(done.email_id)
        for place in set(done.refused) - self._refusals.keys():
            try:
                await self._message(place)
                raise Refusal("A recipient was refused when this request was first made")
            except Refusal as refusal:
                self._refusals[place] = refusal

    async def _check(self) -> dict[int, tuple[str, list[str]]]:
        """Returns the envelopes. A large batch is not held in memory, but made again to be stored."""
        envelopes, size, largest = {}, 0, self._runtime.settings.max_message_bytes
        recipients_left = _BATCH_IN_RECIPIENT_LISTS * self._runtime.settings.max_recipients
        for place in range(len(self._mails)):
            try:
                message = await self._message(place)
            except Refusal as refusal:
                self._refuse(place, refusal)
                continue
            if size <= largest // 2:
                self._held[place] = message
            check_batch_size(size := size + message.size, largest)
            if (recipients_left := recipients_left - len(message.recipients)) < 0:
                limit = f"{_BATCH_IN_RECIPIENT_LISTS} times MAILRIG_MAX_RECIPIENTS"
                raise Invalid("to", f"the mails of this request have more recipients than {limit}")
            envelopes[place] = message.sender, message.recipients
        return envelopes

    async def _route(self, envelopes: dict[int, tuple[str, list[str]]]) -> dict[int, Routing]:
        routings, turns = {}, Turns()
        for place, (sender, recipients) in envelopes.items():
            routing = Routing(self._commands, sender, self._within, turns)
            try:
                for recipient in recipients:
                    await routing.add(recipient)
            except RecipientRefused as refusal:
                if refusal.smtp_code < 500:
                    # The caller is to repeat the whole request, so none of it may be stored.
                    raise
                own = RecipientRefused(refusal.smtp_code, refusal.detail, str(refusal), refusal.is_fault)
                own.recipient, own.recipients = recipient, recipients
                self._refuse(place, own)
            else:
                routings[place] = routing
        return routings

    async def _store(self, routings: dict[int, Routing], stored_before: Collection[str] = ()) -> None:
        for place, routing in routings.items():
            message = self._held.pop(place, None) or await self._message(place)
            email_id = self._email_id(place)
            await routing.store(
                message.raw, message.heading, self._origin, email_id, None, message.provided, stored_before
            )

    async def _stored_after(self, sequence: int, routings: Collection[Routing]) -> set[str]:
        inboxes = {
            subjects.join(EmailReceived.event, mailbox.org, mailbox.id)
            for routing in routings
            for mailbox in routing.mailboxes
        }
        log = self._runtime.log
        return {
            event.email_id
            for inbox in inboxes
            async for _, event in log.events(EmailReceived, inbox, sequence)
        }

    async def _message(self, place: int) -> Message:
        if place:
            # A batch of small mails would otherwise keep every other request from the loop.
            await asyncio.sleep(0)
        return await message_of(self._runtime, await self._mails[place](), self._reply_id(place), self._terms)

    def _refuse(self, place: int, refusal: Refusal) -> None:
        if not self._terms.answers_each:
            raise refusal
        # Its traceback would keep the mail in memory.
        refusal.__context__ = None
        self._refusals[place] = refusal.with_traceback(None)

    def _email_id(self, place: int) -> str:
        return ids.derived_uuid(self._first_id, str(place)) if place else self._first_id

    def _reply_id(self, place: int) -> str:
        return self._email_id(0 if self._terms.has_one_id else place)
