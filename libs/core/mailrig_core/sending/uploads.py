"""What a finished message says of its sender and recipients."""

import re
from collections.abc import Sequence

from mailrig_contracts.limits import StructureLimits
from mailrig_core.errors import Invalid
from mailrig_core.sending.addresses import check_address
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.block import restore_line_feeds, split_message
from mailrig_mail.mime.saved import NotMail, unwrap_saved
from mailrig_mail.reading.structure import check_structure, checked_summary
from mailrig_mail.reading.summary import Summary, authors_of, summarize
from mailrig_mail.writing.rewrite import replace_fields


def inspect_file(file: bytes, limits: StructureLimits) -> Summary:
    """Raises `NotMail` or `LimitExceeded`."""
    return checked_summary(unwrap_saved(file), limits)


def inspect_verbatim(message: bytes, limits: StructureLimits) -> tuple[bytes, Summary]:
    """Also returns the message without its Bcc. Raises as `inspect_file` does."""
    check_structure(message, limits)
    raw = replace_fields(restore_line_feeds(message), {"bcc": b""})
    raw = raw[split_message(raw).start :]
    # With a bare CR in it, the header would be another one on the wire than the one checked here.
    if re.search(rb"\r(?!\n)", split_message(raw).raw):
        raise NotMail("has a CR in its header that no LF follows")
    if len(authors_of(raw)) != 1:
        raise NotMail("must be an RFC 822 message whose From header has exactly one address")
    return raw, summarize(message)


def author_of(summary: Summary, own_domain: str) -> Address:
    """A saved mail's From may be missing or malformed, and is then left for mailrig to fill in."""
    try:
        address = check_address("from", summary.from_address or "", own_domain)
    except Invalid:
        address = ""
    return Address(summary.from_name or "", address)


def recipients_of(summary: Summary, own_domain: str) -> Sequence[str]:
    named = (*summary.to, *summary.cc, *summary.bcc)
    if not named:
        raise Invalid("to", "is required, because the message's To header is missing or empty")
    return [check_address("to", address, own_domain) for address in named]
