"""Parses a new mailbox's first email while it is still being stored, since a test is about to ask for it."""

from contextlib import suppress

import nats.errors
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from mailrig_contracts import blobs
from mailrig_contracts.limits import KIB
from mailrig_core.emails.records import Email
from mailrig_mail.content import Content, read_content
from mailrig_runtime.blobs import spool
from mailrig_runtime.runtime import Runtime

# Few, so that mail to thousands of mailboxes is still parsed only on demand.
_MAILBOXES = 64
_LARGEST = 64 * KIB


class ReadAhead:
    """It overhears the bytes on their way to the spool. Whether an email exists is never decided here."""

    def __init__(self, runtime: Runtime) -> None:
        self._client = runtime.bus.client
        self._limits = runtime.settings.structure_limits
        self._listening: list[Subscription] = []
        self._parsed: dict[str, Content] = {}

    async def expect(self, org: str, mailbox: str) -> None:
        with suppress(nats.errors.Error):
            subject = f"{spool.subject_of(blobs.mailbox_prefix(org, mailbox))}>"
            self._listening.append(subscription := await self._client.subscribe(subject, cb=self._parse))
            # The `max_msgs` of `subscribe` would not tell the server.
            await subscription.unsubscribe(limit=1)
            if len(self._listening) > _MAILBOXES:
                await self._listening.pop(0).unsubscribe()

    def take(self, email: Email) -> Content | None:
        content = self._parsed.pop(email.blob.key, None)
        # The bytes of a send may be written again by its retry, and an upload is read differently.
        return content if email.origin.channel == "smtp" else None

    async def _parse(self, blob: Msg) -> None:
        if len(blob.data) <= _LARGEST:
            self._parsed[spool.key_of(blob.subject)] = read_content(blob.data, self._limits)
            if len(self._parsed) > _MAILBOXES:
                del self._parsed[next(iter(self._parsed))]
