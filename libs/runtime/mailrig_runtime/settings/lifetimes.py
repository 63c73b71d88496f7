from mailrig_runtime.settings.kinds import (
    Duration,
)
from mailrig_runtime.settings.section import Section


class Lifetimes(Section):
    """How long things are kept"""

    cleanup_sleep_duration: Duration = "30 minutes"
    """The grace period of a cleanup that names none."""
    retention: Duration | None = None
    """The age at which mail is erased. Never if unset."""
    attachment_lifetime: Duration = "1 day"
    """How long a staged attachment is kept."""
    orphan_lifetime: Duration = "6 hours"
    """A blob that no event names is deleted at this age. Also how often such blobs are looked for."""
