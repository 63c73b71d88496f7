"""Each org's catch-all: the mailbox for mail that names no mailbox."""

from contextlib import aclosing

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.base import Event
from mailrig_contracts.events.mailboxes import CatchAllAssigned, MailboxCreated
from mailrig_contracts.events.orgs import OrgCreated
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_runtime.jetstream.aggregates import Aggregates
from mailrig_runtime.runtime import Runtime

LABEL = "catch-all"
POSTMASTER_ORG = "org_postmaster000000"


def _evolve(state: str | None, event: Event, _: int) -> str | None:
    return event.catch_all if isinstance(event, CatchAllAssigned) else state


class CatchAlls:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes) -> None:
        self._log = runtime.log
        self._configured = runtime.settings.catch_all
        self._mailboxes = mailboxes
        self._first_org: str | None = None
        self._assigned = Aggregates[str | None](runtime.log, None, _evolve, opener=CatchAllAssigned)

    async def find(self, org: str) -> str | None:
        """None if the org has not needed one yet."""
        if await self.gets_anonymous_mail(org):
            return self._configured
        return await self._assigned.load(subjects.of_org("catchall", org))

    async def gets_anonymous_mail(self, org: str) -> bool:
        """Only one org can: that of `MAILRIG_CATCH_ALL`."""
        return bool(self._configured and await self._mailboxes.find_own(org, self._configured))

    async def first_org(self) -> str | None:
        """The org that gets anonymous mail, as the one of `mailrig up` does, or else the oldest."""
        if not self._first_org and self._configured:
            mailbox = await self._mailboxes.find(self._configured)
            self._first_org = mailbox.org if mailbox else None
        elif not self._first_org:
            async with aclosing(self._log.events(OrgCreated, f"{OrgCreated.event}.*")) as created:
                async for _, event in created:
                    # A stranger's mail can make that one, and an open instance would show it to all.
                    if event.org != POSTMASTER_ORG:
                        self._first_org = event.org
                        break
        return self._first_org

    async def of_org(self, org: str) -> str:
        """Makes it, if need be. Of replicas that race to, all get the same one."""
        found = await self.find(org)
        if found and await self._mailboxes.find(found):
            return found
        if not found or (await self._mailboxes.ever_existed(found) and not await self._mailboxes.find(found)):
            found = await self._assign(org, ids.new_mailbox_id(), in_place_of=found)
        await self._log.append_once(MailboxCreated(org=org, mailbox=found, label=LABEL))
        return found

    async def adopt_configured(self) -> None:
        """Notes `MAILRIG_CATCH_ALL` in the log, for the services that were not given that setting."""
        if self._configured and (mailbox := await self._mailboxes.find(self._configured)):
            current = await self._assigned.load(subjects.of_org("catchall", mailbox.org))
            await self._assign(mailbox.org, mailbox.id, in_place_of=current)

    async def _assign(self, org: str, mailbox: str, in_place_of: str | None) -> str:
        def decide(current: str | None) -> Event | None:
            return CatchAllAssigned(org=org, catch_all=mailbox) if mailbox != current == in_place_of else None

        return str(await self._assigned.change(subjects.of_org("catchall", org), decide))
