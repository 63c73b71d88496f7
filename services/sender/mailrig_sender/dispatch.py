"""What happens to an `email.queued`. Every id here derives from the send's, so a repeat adds nothing."""

from mailrig_contracts import ids
from mailrig_contracts.events.emails import EmailFailed, EmailQueued, SendReference
from mailrig_core.commands import Commands
from mailrig_core.emails.receiving import store_copies
from mailrig_mail.rewrite import replace_fields
from mailrig_mail.saved import unwrap_saved
from mailrig_mail.summary import summarize
from mailrig_runtime.logs import logger
from mailrig_sender.routing import Routes, route

_NO_ROUTE = "No mail leaves this instance: set MAILRIG_RELAY_URL or MAILRIG_DIRECT_DELIVERY"


async def dispatch(commands: Commands, send: EmailQueued) -> None:
    routes = await route(commands, send)
    if routes.mailboxes:
        await _deliver_to_mailboxes(commands, send, routes)
    for recipient, reason in (routes.undeliverable | dict.fromkeys(routes.outside, _NO_ROUTE)).items():
        failed = EmailFailed(
            id=ids.derived_uuid(EmailFailed.event, send.email_id, recipient),
            org=send.org,
            mailbox=send.mailbox,
            email_id=send.email_id,
            recipient=recipient,
            reason=reason,
        )
        await commands.runtime.log.append(failed)
        logger.info("email failed", email_id=send.email_id, reason=reason)


async def _deliver_to_mailboxes(commands: Commands, send: EmailQueued, routes: Routes) -> None:
    raw = await commands.runtime.blobs.get(send.blob.key)
    if raw is None:
        raise LookupError(f"the blob of {send.email_id} is missing")
    email_ids = [ids.derived_uuid(send.email_id, mailbox) for mailbox in routes.mailboxes]
    if not routes.outside and not routes.undeliverable:
        email_ids[0] = send.email_id
    reference = SendReference(mailbox=send.mailbox, email_id=send.email_id)
    # Under the send's own id an upload stays as it came. No other copy may show its Bcc.
    shared = await commands.runtime.offload.run(len(raw), _without_bcc, raw) if send.origin.is_file else raw
    # The send's own id goes last: whoever sees it `received` finds every other copy in place.
    for is_own, data in ((False, shared), (True, raw)):
        copies = [
            destination.copy(email_id, len(data), send.envelope.sender, send.heading, send.origin, reference)
            for email_id, destination in zip(email_ids, routes.mailboxes.values(), strict=True)
            if (email_id == send.email_id) == is_own
        ]
        await store_copies(commands.runtime, data, copies)


def _without_bcc(file: bytes) -> bytes:
    message = unwrap_saved(file)
    return replace_fields(message, {"bcc": b""}) if summarize(message).bcc else file
