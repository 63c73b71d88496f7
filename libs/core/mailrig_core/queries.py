"""The main projection and every query on it, wired in one place."""

from collections.abc import Iterator

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_core.emails import records as emails
from mailrig_core.emails.queries import EmailQueries
from mailrig_core.emails.reading import EmailReader
from mailrig_core.keys import records as keys
from mailrig_core.mailboxes import records as mailboxes
from mailrig_runtime.projections.definition import Change, Projection
from mailrig_runtime.projections.view import View
from mailrig_runtime.runtime import Runtime

_DOMAINS = (emails, keys, mailboxes)


def _apply(event: Event, sequence: int) -> Iterator[Change]:
    for domain in _DOMAINS:
        yield from domain.apply(event, sequence)


MAIN = Projection(
    name="main",
    version=1,
    subjects=subjects.ALL,
    apply=_apply,
    collections={name: indexes for domain in _DOMAINS for name, indexes in domain.COLLECTIONS.items()},
)


class Queries:
    def __init__(self, runtime: Runtime) -> None:
        self.view = View(runtime, MAIN)
        self.keys = keys.KeyQueries(runtime, self.view)
        self.mailboxes = mailboxes.MailboxQueries(self.view)
        self.emails = EmailQueries(self.view, self.mailboxes)
        self.reader = EmailReader(runtime)
