"""What an uploaded .eml says of its sender and recipients."""

from collections.abc import Sequence

from mailrig_contracts.limits import StructureLimits
from mailrig_core.errors import Invalid
from mailrig_core.sending.addresses import check_address
from mailrig_mail.addresses import Address
from mailrig_mail.saved import unwrap_saved
from mailrig_mail.structure import check_structure
from mailrig_mail.summary import Summary, summarize


def inspect_file(file: bytes, limits: StructureLimits) -> Summary:
    """Raises `NotMail` or `LimitExceeded`."""
    message = unwrap_saved(file)
    check_structure(message, limits)
    return summarize(message)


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
        raise Invalid("to", "is required, because the file's To header is missing or empty")
    return [check_address("to", address, own_domain) for address in named]
