from pydantic import NonNegativeInt, PositiveInt

from mailrig_runtime.settings.kinds import Duration
from mailrig_runtime.settings.section import Section


class Lifetimes(Section):
    """How long things are kept"""

    cleanup_sleep_duration: Duration = "30 minutes"
    """The grace period of a cleanup that names none."""
    retention: Duration | None = None
    """The age at which mail is erased. Never if unset."""
    max_messages: PositiveInt | None = None
    """A mailbox keeps this many of the emails that it received, and erases older ones. All if unset."""
    mailbox_retention: Duration | None = None
    """A mailbox that has been empty and unchanged for this long is erased, unless it is a catch-all."""
    compact_after: Duration = "7 days"
    """The age at which tombstones and usage events that nothing needs are taken out of the log."""
    max_overwritten_emails: NonNegativeInt = 100
    """An erasure of up to this many emails also overwrites them in the log's files, which is slow."""
    attachment_lifetime: Duration = "1 day"
    """How long a staged attachment is kept."""
    orphan_lifetime: Duration = "6 hours"
    """A blob that no event names is deleted at this age. Also how often such blobs are looked for."""
