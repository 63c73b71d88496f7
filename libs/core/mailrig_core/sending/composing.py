"""Makes a message of a draft, within the limits on size and structure."""

from datetime import datetime

from mailrig_contracts.limits import LimitExceeded
from mailrig_core.errors import Invalid, TooLarge
from mailrig_core.sending.addresses import single_line
from mailrig_core.sending.drafts import check_size
from mailrig_mail.headers.addresses import Address
from mailrig_mail.reading.structure import check_structure
from mailrig_mail.writing.compose import Draft, compose
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.settings import Settings


def checked_size(draft: Draft, settings: Settings) -> int:
    """About how many bytes there are to compose."""
    single_line("subject", draft.subject)
    check_size("body", size := draft.size, settings.max_message_bytes)
    header_text = len(draft.subject) + sum(len(name) + len(value) for name, value in draft.headers)
    if header_text > (limit := settings.max_header_bytes):
        raise TooLarge(f"headers: {LimitExceeded('the header block in bytes', limit, 'max_header_bytes')}")
    return size + header_text


async def composed(
    runtime: Runtime, draft: Draft, size: int, sender: Address, message_id: str, date: datetime
) -> bytes:
    raw = await runtime.offload.run(size, compose, draft, sender, message_id, date)
    try:
        await runtime.offload.run(len(raw), check_structure, raw, runtime.settings.structure_limits)
    except LimitExceeded as error:
        raise Invalid("body", str(error)) from None
    return raw
