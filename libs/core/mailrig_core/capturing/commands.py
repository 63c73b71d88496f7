"""Catches a mail that was handed in over HTTP, as if it had come over SMTP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from mailrig_contracts import ids
from mailrig_contracts.events.emails import Origin
from mailrig_contracts.limits import LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_core.capturing.routing import Confinement, Routing
from mailrig_core.commands import Commands
from mailrig_core.emails.heading import heading_of
from mailrig_core.emails.tags import tags_in_header
from mailrig_core.errors import Invalid, quoted
from mailrig_core.sending.addresses import single_line
from mailrig_core.sending.composing import checked_size, composed
from mailrig_mail.headers.addresses import Address
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.compose import Draft

# RFC 5322 section 3.6.8: any printable character but the colon.
_HEADER_NAME = regex(r"[!-9;-~]{1,76}")
_WRITTEN_FROM_THE_DRAFT = frozenset(
    {"from", "to", "cc", "bcc", "subject", "mime-version", "content-type", "content-transfer-encoding"}
)


@dataclass(frozen=True, slots=True)
class Handover:
    """A mail in no API's own terms. Its addresses and files have been checked."""

    sender: Address
    draft: Draft
    """It may have any header that its other fields do not give, Date and Message-ID among them."""
    tags: Sequence[str] = ()


async def capture(commands: Commands, mail: Handover, origin: Origin, within: Confinement | None) -> str:
    """Returns the id of the first copy. If one recipient is refused, nothing is stored."""
    email_id, settings = ids.new_uuid(), commands.settings
    size, recipients = checked_size(mail.draft, settings), _recipients(mail.draft, settings.max_recipients)
    draft, message_id, date = _with_own_headers_apart(mail.draft, f"<{email_id}@{settings.domain}>")
    raw = await composed(commands.runtime, draft, size, mail.sender, message_id, date)
    routing = Routing(commands, mail.sender.address, within)
    for recipient in recipients:
        await routing.add(recipient)
    heading = heading_of(summarize(raw))
    tags = tags_in_header(",".join((*heading.tags, *mail.tags)))
    await routing.store(raw, heading.model_copy(update={"tags": tags}), origin, email_id)
    return email_id


def _recipients(draft: Draft, limit: int) -> list[str]:
    unique: dict[str, str] = {}
    for each in (*draft.to, *draft.cc, *draft.bcc):
        unique.setdefault(each.address.lower(), each.address)
    if not unique:
        raise Invalid("to", "must name at least one recipient")
    if len(unique) > limit:
        raise Invalid("to", str(LimitExceeded("the number of recipients", limit, "max_recipients")))
    return list(unique.values())


def _with_own_headers_apart(draft: Draft, message_id: str) -> tuple[Draft, str, datetime]:
    """The composer writes Message-ID and Date itself, so the caller's take the place of ours."""
    others, date = [], datetime.now(UTC)
    for name, value in draft.headers:
        lower = name.lower()
        if not _HEADER_NAME.fullmatch(name):
            raise Invalid("headers", f"{quoted(name)} is not a header's name")
        if lower in _WRITTEN_FROM_THE_DRAFT or (lower == "reply-to" and draft.reply_to):
            raise Invalid("headers", f"{quoted(name)} cannot be set as a custom header")
        single_line(f"headers.{name}", value)
        if lower == "message-id":
            message_id = value.strip()
        elif lower == "date":
            try:
                date = parsedate_to_datetime(value)
            except (ValueError, OverflowError):
                raise Invalid("headers.Date", f"{quoted(value)} is not a date as in RFC 5322") from None
        else:
            others.append((name, value))
    return replace(draft, headers=others), message_id, date
