"""The part of an email's headers that goes into its event."""

from collections.abc import Iterable
from itertools import accumulate

from mailrig_contracts.events.emails import Heading
from mailrig_core.emails.tags import tags_in_header
from mailrig_mail.reading.summary import Summary

# A header block may be as large as a whole NATS message, so its values are cut to sizes that no
# real mail reaches, and that fit even when JSON spends six bytes on each character.
TEXT_CHARACTERS = 4000
_LIST_CHARACTERS = 50_000


def heading_of(summary: Summary) -> Heading:
    return Heading(
        from_address=(summary.from_address or "")[:TEXT_CHARACTERS],
        to=_bounded(summary.to),
        cc=_bounded(summary.cc),
        subject=summary.subject[:TEXT_CHARACTERS],
        message_id=summary.message_id and summary.message_id[:TEXT_CHARACTERS],
        tags=tags_in_header(summary.tags),
    )


def _bounded(addresses: Iterable[str]) -> tuple[str, ...]:
    totals = accumulate(len(address) + 1 for address in addresses)
    return tuple(each for each, total in zip(addresses, totals, strict=True) if total <= _LIST_CHARACTERS)
