"""Makes the copy of a send that leaves: fit for the wire, with no Bcc, and signed."""

from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import format_datetime

from mailrig_contracts.events.emails import EmailQueued
from mailrig_contracts.limits import StructureLimits
from mailrig_contracts.patterns import regex
from mailrig_core.domains.keys import DkimKey
from mailrig_core.emails.heading import heading_of
from mailrig_core.sending.return_paths import FEEDBACK
from mailrig_mail.authentication.signing import sign
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.block import split_message
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.summary import summarize
from mailrig_mail.writing.compose import address_field, text_field
from mailrig_mail.writing.forms import Form, Need, need_of
from mailrig_mail.writing.reencode import convert, has_unfit_lines, reencode
from mailrig_mail.writing.rewrite import replace_fields

_LINE_END = regex(rb"\r\n?|\n")


@dataclass(frozen=True, slots=True)
class Copy:
    message: bytes
    need: Need
    """More than the form that was asked for, if the message cannot be converted to that."""


def outgoing_copy(
    stored: bytes,
    send: EmailQueued,
    form: Form,
    *,
    domain: str,
    token: str,
    key: DkimKey,
    limits: StructureLimits,
    is_relayed: bool,
) -> Copy:
    is_file = send.origin.is_file
    given = unwrap_saved(stored) if is_file else stored
    # A long line is its author's choice, and most servers take it. None takes a NUL.
    is_unfit = b"\0" in given if send.origin.is_verbatim else has_unfit_lines(given)
    mended = reencode(given, limits) if is_file or is_unfit else given
    whole = _with_crlf(mended)
    raw = convert(whole, limits, form)
    is_changed = mended != given or raw != whole
    if send.origin.is_verbatim and not is_changed and split_message(raw).get(b"dkim-signature"):
        return Copy(raw, need_of(raw, limits))
    fields = {
        # RFC 9477: where complaints go, and what ties one to its send when the rest is redacted.
        "cfbl-address": text_field("CFBL-Address", f"{FEEDBACK[0]}@{domain}; report=arf"),
        "cfbl-feedback-id": text_field("CFBL-Feedback-ID", token),
    }
    # Amazon SES refuses a message with two signatures.
    if is_changed or is_relayed:
        fields["dkim-signature"] = b""
    if is_file:
        fields |= dict.fromkeys(("bcc", "resent-bcc", "return-path"), b"")
        fields |= {
            name: convert(field, limits, form)
            for name, field in _replayed_fields(whole, send, domain).items()
        }
    raw = replace_fields(raw, fields)
    signed = sign(raw, key.domain, key.selector, key.private_pem, is_relayed=is_relayed)
    return Copy(signed, need_of(raw, limits))


def _with_crlf(raw: bytes) -> bytes:
    """The SMTP client would mend line ends itself, but only after the signature was made."""
    if not raw.count(b"\r\n") == raw.count(b"\r") == raw.count(b"\n"):
        raw = _LINE_END.sub(b"\r\n", raw)
    return raw if raw.endswith(b"\r\n") else raw + b"\r\n"


def _replayed_fields(raw: bytes, send: EmailQueued, domain: str) -> dict[str, bytes]:
    fields = {"from": address_field("From", [Address(send.from_name, send.envelope.sender)])}
    saved = heading_of(summarize(raw))
    if saved.to != send.heading.to:
        fields["to"] = address_field("To", [Address("", each) for each in send.heading.to])
    if (saved.from_address, saved.to) != (send.envelope.sender, send.heading.to):
        # It would no longer verify, and a broken signature counts against mail.
        fields["dkim-signature"] = b""
    if not saved.message_id:
        fields["message-id"] = text_field("Message-ID", f"<{send.email_id}@{domain}>")
    if not split_message(raw).get(b"date"):
        fields["date"] = text_field(
            "Date", format_datetime(datetime.fromtimestamp(send.occurred_at / 1000, UTC))
        )
    return fields
