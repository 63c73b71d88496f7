"""`/api/v1/info` and `/api/v1/webui`. The counts are the mailbox's, and say nothing of any other."""

import time
from collections import Counter

import psutil
from fastapi import APIRouter, Response

from mailrig_gateway.health import own_version
from mailrig_gateway.http.shared_inbox import SharedInbox
from mailrig_gateway.mailpit.summaries import in_order
from mailrig_gateway.mailpit.wire import READ, as_json

router = APIRouter(prefix="/api/v1")
_RELAY_RULES = ("ReturnPath", "AllowedRecipients", "BlockedRecipients", "OverrideFrom", "RecipientAllowlist")


@router.api_route("/info", methods=READ)
async def get_info(inbox: SharedInbox) -> Response:
    tallies, process = inbox.call.queries.tallies, psutil.Process()
    tally, size = await tallies.of(inbox.mailbox), await tallies.size(inbox.mailbox)
    in_any_case = Counter(map(str.lower, tally.tags.elements()))
    return as_json(
        {
            "Version": own_version(),
            "LatestVersion": "disabled",
            "Database": inbox.mailbox,
            "DatabaseSize": size,
            "Messages": tally.total,
            "Unread": tally.unread,
            "Tags": {tag: in_any_case[tag.lower()] for tag in in_order(tally.tags)},
            "RuntimeStats": {
                "Uptime": max(0, int(time.time() - process.create_time())),
                "Memory": process.memory_info().rss,
                "SMTPAccepted": tally.total,
                "SMTPAcceptedSize": size,
                # Nothing counts these by mailbox.
                **dict.fromkeys(("MessagesDeleted", "SMTPRejected", "SMTPIgnored"), 0),
            },
        }
    )


@router.api_route("/webui", methods=READ)
async def get_configuration(inbox: SharedInbox) -> Response:
    settings = inbox.call.settings
    return as_json(
        {
            "Label": "",
            "MessageRelay": {
                "Enabled": bool(settings.relay_url or settings.direct_delivery),
                # The relay is the operator's, and no org's to know.
                "SMTPServer": "",
                "PreserveMessageIDs": True,
                **dict.fromkeys(_RELAY_RULES, ""),
            },
            "SpamAssassin": bool(settings.spamd_url),
            "ChaosEnabled": True,
            "DuplicatesIgnored": False,
            "HideDeleteAllButton": False,
        }
    )
