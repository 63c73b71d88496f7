"""The emails of new mailboxes, straight from the log, so that a test need not wait for MongoDB."""

from contextlib import suppress
from dataclasses import dataclass, field

from mailrig_contracts.events import catalog
from mailrig_contracts.events.emails import EmailQueued, EmailReceived, EmailRefused, EmailsErased
from mailrig_contracts.events.mailboxes import MailboxClosed, MailboxCreated, MailboxErased
from mailrig_contracts.limits import KIB
from mailrig_core.emails.filters import EmailFilter
from mailrig_core.emails.records import Email, document_of
from mailrig_runtime.bus import StreamMessage
from mailrig_runtime.projections.view import View

_MAILBOXES = 2000
_BYTES_OF_ONE = 16 * KIB
# Only a mailbox that has done nothing but receive is kept. After one of these, MongoDB answers for it.
_COMPLICATING = tuple(f"{kind.event}." for kind in (EmailQueued, EmailRefused, EmailsErased, MailboxClosed))


@dataclass(slots=True)
class _Mailbox:
    org: str
    events: list[StreamMessage] = field(default_factory=list)


class RecentEmails:
    """A mailbox is here with all of its emails, or not at all. They are decoded when they are asked for."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._mailboxes: dict[str, _Mailbox] = {}
        view.tail.followers.append(self)

    async def find(self, org: str, wanted: EmailFilter) -> list[Email] | None:
        """All that match, newest first, or None if the database must be asked."""
        if not wanted.mailbox or not wanted.is_simple or not await self._view.can_read_tail():
            return None
        mailbox = self._mailboxes.get(wanted.mailbox.lower())
        if mailbox is None or mailbox.org != org:
            return None
        emails: dict[str, Email] = {}
        for stored in mailbox.events:
            try:
                event = catalog.decode_as(EmailReceived, stored.data)
            except (catalog.DamagedEvent, catalog.NewerEvent):
                return None
            emails.setdefault(
                event.email_id, Email.model_validate(document_of(event, stored.sequence, "received"))
            )
        return sorted(filter(wanted.matches, emails.values()), key=lambda each: (-each.time, -each.sequence))

    def note(self, event: StreamMessage) -> bool:
        name, _, last = event.subject.rpartition(".")
        if name.startswith(f"{MailboxCreated.event}."):
            self._mailboxes[last] = _Mailbox(org=name.rpartition(".")[2])
            if len(self._mailboxes) > _MAILBOXES:
                del self._mailboxes[next(iter(self._mailboxes))]
            return True
        if name.startswith(f"{EmailReceived.event}.") and (mailbox := self._mailboxes.get(last)):
            mailbox.events.append(event)
            if sum(len(each.data) for each in mailbox.events) <= _BYTES_OF_ONE:
                self._view.watches.note({last: 1})
                return True
            del self._mailboxes[last]
        elif name.startswith(_COMPLICATING):
            self._mailboxes.pop(last, None)
        elif name.startswith(MailboxErased.event):
            # The mailbox's own events may have been purged before they came here.
            with suppress(catalog.DamagedEvent, catalog.NewerEvent):
                self._mailboxes.pop(catalog.decode_as(MailboxErased, event.data).erased, None)
        return False

    def forget(self) -> None:
        self._mailboxes.clear()
