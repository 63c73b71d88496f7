"""The projections and every query on them, wired in one place."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager

from mailrig_contracts import subjects
from mailrig_contracts.events.base import Event
from mailrig_core.callbacks import records as deliveries
from mailrig_core.checks.html import HtmlChecks
from mailrig_core.checks.links import LinkChecks
from mailrig_core.commands import Commands
from mailrig_core.emails import projection as emails
from mailrig_core.emails.changes import EmailChanges
from mailrig_core.emails.queries import EmailQueries
from mailrig_core.emails.reading import EmailReader
from mailrig_core.emails.tallies import Tallies
from mailrig_core.keys import records as keys
from mailrig_core.mailboxes import records as mailboxes
from mailrig_core.orgs.commands import Org
from mailrig_core.search.records import Texts
from mailrig_core.sendlog import records as sendlog
from mailrig_core.sendlog.queries import SendLog
from mailrig_core.suppressions import records as suppressions
from mailrig_runtime.process.tasks import in_background
from mailrig_runtime.projections.definition import Change, Projection
from mailrig_runtime.projections.tail import Tail
from mailrig_runtime.projections.view import View

_DOMAINS = (emails, keys, mailboxes, suppressions, deliveries, sendlog)


def _apply(event: Event, sequence: int) -> Iterator[Change]:
    for domain in _DOMAINS:
        yield from domain.apply(event, sequence)


MAIN = Projection(
    name="main",
    version=6,
    subjects=subjects.ALL,
    apply=_apply,
    collections={name: indexes for domain in _DOMAINS for name, indexes in domain.COLLECTIONS.items()},
    scattered=("emails",),
)


class Queries:
    def __init__(self, commands: Commands) -> None:
        runtime, self._orgs = commands.runtime, commands.orgs
        self.tail, texts = Tail(runtime), Texts(runtime)
        self.view = View(runtime, MAIN, self.tail)
        self.search_view = View(runtime, texts.projection, self.tail, gives_way_to=self.view)
        self.keys = keys.KeyQueries(runtime, self.view)
        self.mailboxes = mailboxes.MailboxQueries(self.view)
        self.emails = EmailQueries(self.view, self.search_view, texts, self.mailboxes)
        self.tallies = Tallies(self.view, self.emails.recent)
        self.changes = EmailChanges(commands, self.view)
        self.reader = EmailReader(runtime)
        self.html_checks = HtmlChecks(self.reader)
        self.link_checks = LinkChecks(runtime, self.reader)
        self.suppressions = suppressions.SuppressionQueries(self.view)
        self.sendlog = SendLog(self.view)
        self.deliveries = deliveries.DeliveryQueries(self.view)

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        async with (
            self.view.listening(),
            self.search_view.listening(),
            in_background("tail", self.tail.follow),
        ):
            yield

    async def org(self, org: str) -> Org:
        """From the log, and then from memory until an org changes."""
        return await self.view.remember("org", org, lambda _: self._orgs.get(org))
