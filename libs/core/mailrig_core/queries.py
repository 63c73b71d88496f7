"""The main projection and every query on it, wired in one place."""

from collections.abc import Iterator

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_core.callbacks import records as deliveries
from mailrig_core.commands import Commands
from mailrig_core.emails import records as emails
from mailrig_core.emails.queries import EmailQueries
from mailrig_core.emails.reading import EmailReader
from mailrig_core.keys import records as keys
from mailrig_core.mailboxes import records as mailboxes
from mailrig_core.orgs.commands import Org
from mailrig_core.sendlog import records as sendlog
from mailrig_core.sendlog.queries import SendLog
from mailrig_core.suppressions import records as suppressions
from mailrig_runtime.projections.definition import Change, Projection
from mailrig_runtime.projections.view import View

_DOMAINS = (emails, keys, mailboxes, suppressions, deliveries, sendlog)


def _apply(event: Event, sequence: int) -> Iterator[Change]:
    for domain in _DOMAINS:
        yield from domain.apply(event, sequence)


MAIN = Projection(
    name="main",
    version=3,
    subjects=subjects.ALL,
    apply=_apply,
    collections={name: indexes for domain in _DOMAINS for name, indexes in domain.COLLECTIONS.items()},
)


class Queries:
    def __init__(self, commands: Commands) -> None:
        runtime, self._orgs = commands.runtime, commands.orgs
        self.view = View(runtime, MAIN)
        self.keys = keys.KeyQueries(runtime, self.view)
        self.mailboxes = mailboxes.MailboxQueries(self.view)
        self.emails = EmailQueries(self.view, self.mailboxes)
        self.reader = EmailReader(runtime)
        self.suppressions = suppressions.SuppressionQueries(self.view)
        self.sendlog = SendLog(self.view)
        self.deliveries = deliveries.DeliveryQueries(self.view)

    async def org(self, org: str) -> Org:
        """From the log, and then from memory until an org changes."""
        return await self.view.remember("org", org, lambda _: self._orgs.get(org))
