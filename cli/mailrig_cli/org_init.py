"""The org, key and catch-all mailbox that services on servers of their own start with.

`mailrig up` keeps the three in its data folder. Here there is none, so the settings name them.
"""

from dataclasses import dataclass, field

from mailrig_contracts import ids, subjects
from mailrig_contracts.events.mailboxes import MailboxCreated
from mailrig_core.commands import Commands
from mailrig_core.mailboxes.catch_alls import LABEL, POSTMASTER_ORG


@dataclass(slots=True)
class FirstOrg:
    id: str
    catch_all: str | None = None
    new_key: str | None = field(default=None, repr=False)
    """One that was generated just now. No other can be shown."""
    has_given_key: bool = False
    warnings: list[str] = field(default_factory=list)


async def init_first_org(commands: Commands) -> FirstOrg:
    """Makes whatever is missing. It runs before every start, so it brings back nothing that was removed."""
    org = await commands.catch_alls.first_org()
    if not org:
        oldest_first = (each.id for each in await commands.orgs.all() if each.id != POSTMASTER_ORG)
        org = next(oldest_first, ids.new_org_id())
        await commands.orgs.create(org, "default", "paid")
    first = FirstOrg(org)
    await _ensure_catch_all(commands, first)
    # Last, since a generated key would be lost if a later step failed.
    await _ensure_key(commands, first)
    return first


async def _ensure_catch_all(commands: Commands, first: FirstOrg) -> None:
    given = commands.settings.catch_all
    if not given:
        first.catch_all = await commands.catch_alls.of_org(first.id)
        first.warnings.append(
            f"Mail with no login and for no mailbox is refused: set MAILRIG_CATCH_ALL={first.catch_all}"
            " for the services to catch it."
        )
        return
    if not await commands.mailboxes.ever_existed(given):
        await commands.runtime.log.append_once(MailboxCreated(org=first.id, mailbox=given, label=LABEL))
    if await commands.mailboxes.find(given):
        await commands.catch_alls.adopt_configured()
        first.catch_all = given
    else:
        first.warnings.append(
            f"MAILRIG_CATCH_ALL names an erased mailbox: set it to a new id, such as {ids.new_mailbox_id()}."
        )


async def _ensure_key(commands: Commands, first: FirstOrg) -> None:
    if given := commands.settings.api_key:
        if not await commands.keys.was_ever_minted(given):
            await commands.keys.create(first.id, "mailrig org init", api_key=given)
        first.has_given_key = await commands.keys.works_for(first.id, given)
        if not first.has_given_key:
            first.warnings.append(
                "MAILRIG_API_KEY is revoked, or another org's: `mailrig org key` prints a new one."
            )
    elif not await commands.runtime.log.last(subjects.of_org("key", first.id)):
        first.new_key = (await commands.keys.create(first.id, "mailrig org init")).api_key
