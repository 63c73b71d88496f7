"""The operator's own mailbox, for mail that must be taken (RFC 5321 section 4.5.1) and is no org's."""

from mailrig_contracts.addresses import local_part_at
from mailrig_core.commands import Commands
from mailrig_core.mailboxes.catch_alls import POSTMASTER_ORG
from mailrig_core.mailboxes.commands import MailboxState
from mailrig_runtime.errors import Unavailable

NAME = "postmaster"


def is_postmaster(address: str, domain: str) -> bool:
    """With our domain or with none, in any letter case."""
    return (local_part_at(address, domain) or address).lower() == NAME


async def postmasters_mailbox(commands: Commands) -> MailboxState:
    """The catch-all of an org that is made with its first mail. Only the operator can mint it a key."""
    await commands.orgs.create(POSTMASTER_ORG, NAME, "paid")
    if not (mailbox := await commands.mailboxes.find(await commands.catch_alls.of_org(POSTMASTER_ORG))):
        raise Unavailable("the postmaster's mailbox has just been erased")
    return mailbox
