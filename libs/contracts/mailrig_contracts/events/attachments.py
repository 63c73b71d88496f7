"""Files that wait for a send to name them."""

from mailrig_contracts.events.base import MailboxEvent
from mailrig_contracts.events.emails import Blob


class AttachmentStaged(MailboxEvent):
    """A file was uploaded. The event's id is the attachment's."""

    event = "attachment.staged"

    filename: str
    content_type: str
    blob: Blob

    @property
    def blob_keys(self) -> tuple[str, ...]:
        return (self.blob.key,)

    @property
    def key(self) -> str:
        return self.id
