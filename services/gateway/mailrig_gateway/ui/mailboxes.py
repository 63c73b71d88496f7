"""The sidebar's mailboxes, in one reply."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query

from mailrig_core.errors import NotFound
from mailrig_gateway.http.context import Caller
from mailrig_gateway.native.mailboxes import MailboxInfo, MailboxList

router = APIRouter()
_NEWEST = 100


@router.get("/ui/mailboxes")
async def list_mailboxes(call: Caller, opened: Annotated[str, Query(alias="open")] = "") -> MailboxList:
    """The newest, and also the catch-all and the open one, which a CI run pushes off the API's first page."""
    mailboxes, catch_all = call.queries.mailboxes, await call.commands.catch_alls.find(call.org)
    found = {each.id: each for each in (await mailboxes.of_org(call.org, _NEWEST, None, False)).records}
    for wanted in (catch_all, opened):
        if wanted and wanted not in found:
            with suppress(NotFound):
                mailbox = await mailboxes.get(call.org, wanted)
                found[mailbox.id] = mailbox
    unread = await call.queries.emails.unread(call.org)
    listed = [
        MailboxInfo.of(each, call.settings.domain, catch_all, unread.get(each.id, 0))
        for each in sorted(found.values(), key=lambda each: each.id != catch_all)
    ]
    return MailboxList(mailboxes=listed, unread=sum(unread.values()))
