"""Makes a whole message of what was handed in, and checks it. Nothing is stored here."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from pydantic import TypeAdapter, ValidationError

from mailrig_contracts.events.emails import Heading, Provider
from mailrig_contracts.limits import MIB, LimitExceeded
from mailrig_contracts.patterns import regex
from mailrig_core.capturing.handovers import Handover, Terms, Verbatim
from mailrig_core.capturing.templates import codes_in_data, with_template_listed
from mailrig_core.emails.heading import heading_of
from mailrig_core.emails.providers import Provided, ProviderData
from mailrig_core.emails.tags import tags_in_header
from mailrig_core.errors import Invalid, TooLarge, quoted
from mailrig_core.sending import uploads
from mailrig_core.sending.addresses import check_address, distinct, single_line
from mailrig_core.sending.composing import checked_size, composed
from mailrig_core.sending.drafts import check_recipient_count, check_size
from mailrig_mail.defects import Defects, quote
from mailrig_mail.mime.saved import NotMail
from mailrig_mail.reading.summary import Summary, summarize
from mailrig_mail.writing.compose import Draft
from mailrig_runtime.runtime import Runtime

# RFC 5322 section 3.6.8: any printable character but the colon.
_HEADER_NAME = regex(r"[!-9;-~]{1,126}")
_WRITTEN_FROM_THE_DRAFT = frozenset(
    {"from", "to", "cc", "bcc", "subject", "mime-version", "content-type", "content-transfer-encoding"}
)
_LONGEST_DETAIL = 500
_LIST_OF_TEXTS = TypeAdapter(list[str])


@dataclass(frozen=True, slots=True)
class Message:
    raw: bytes
    heading: Heading
    sender: str
    recipients: list[str]
    provided: Provided | None

    @property
    def size(self) -> int:
        return len(self.raw) + (sum(map(len, self.provided.data)) if self.provided else 0)


async def message_of(runtime: Runtime, mail: Handover | Verbatim, email_id: str, terms: Terms) -> Message:
    """`email_id` is the one that the reply is to give for this mail."""
    settings, reply_id = runtime.settings, terms.spell(email_id)
    if isinstance(mail, Handover):
        draft = with_template_listed(mail.draft, mail.details)
        size, sender = checked_size(draft, settings), mail.sender.address
        named = (each.address for each in (*draft.to, *draft.cc, *draft.bcc))
        recipients = _recipients(named, settings.max_recipients, terms)
        own_id = reply_id if reply_id.startswith("<") else f"<{email_id}@{settings.domain}>"
        draft, message_id, date = _with_own_headers_apart(draft, own_id)
        raw = await composed(runtime, draft, size, mail.sender, message_id, date)
        summary = summarize(raw)
    else:
        raw, summary = await _inspected(runtime, mail.message)
        author = check_address("from", summary.from_address or "", settings.domain)
        sender = mail.sender.address if mail.sender else author
        given = [each.address for each in mail.recipients] or uploads.recipients_of(summary, settings.domain)
        recipients = _recipients(given, settings.max_recipients, terms)
    if terms.most_bytes and len(raw) > terms.most_bytes:
        raise TooLarge(f"The message has {len(raw):,} bytes, and may have {terms.most_bytes // MIB} MB")

    defects = Defects()
    defects.note_some(mail.details.warnings)
    heading = heading_of(summary).model_copy(update={"tags": _tags(summary.tags, mail.tags, defects)})
    provided = _provided(terms.vendor, reply_id, mail, defects) if terms.vendor else None
    if provided:
        check_size("template data", sum(map(len, provided.data)), settings.max_message_bytes)
    return Message(raw, heading, sender, recipients, provided)


async def _inspected(runtime: Runtime, message: bytes) -> tuple[bytes, Summary]:
    check_size("message", len(message), runtime.settings.max_message_bytes)
    if b"\r" not in message:
        # As libraries write it. An SMTP client would change the line ends too.
        message = message.replace(b"\n", b"\r\n")
    limits = runtime.settings.structure_limits
    try:
        return await runtime.offload.run(len(message), uploads.inspect_verbatim, message, limits)
    except (NotMail, LimitExceeded) as error:
        raise Invalid("message", str(error)) from None


def _recipients(addresses: Iterable[str], limit: int, terms: Terms) -> list[str]:
    unique = distinct(addresses)
    if not unique:
        raise Invalid("to", "must name at least one recipient")
    if terms.most_recipients and len(unique) > terms.most_recipients:
        raise Invalid("to", f"a message may have at most {terms.most_recipients} recipients")
    check_recipient_count(len(unique), limit)
    return unique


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


def _tags(in_header: str, given: Iterable[str], defects: Defects) -> tuple[str, ...]:
    # django-anymail writes X-Tags as JSON.
    with suppress(ValidationError):
        given, in_header = [*_LIST_OF_TEXTS.validate_json(in_header), *given], ""
    given = [each.replace(",", " ") for each in given if each.strip()]
    defects.note_some(
        f"The tag {quote(each)} was left out: a tag has at most 100 printable characters."
        for each in given
        if not tags_in_header(each)
    )
    return tags_in_header(",".join((in_header, *given)))


def _provided(vendor: str, reply_id: str, mail: Handover | Verbatim, defects: Defects) -> Provided:
    details = mail.details
    provider = Provider(
        vendor=vendor,
        id=reply_id,
        template_id=details.template_id and details.template_id[:_LONGEST_DETAIL],
        scheduled_at=details.scheduled_at and details.scheduled_at[:_LONGEST_DETAIL],
        warnings=defects.sentences,
        codes=codes_in_data(mail.draft, details) if isinstance(mail, Handover) else None,
    )
    return Provided(provider, ProviderData.encode(details.template_data, details.metadata))
