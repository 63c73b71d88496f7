"""Staged attachments: files too large to travel inside a JSON send."""

from mailrig_contracts import blobs, ids
from mailrig_contracts.events import catalog
from mailrig_contracts.events.attachments import AttachmentStaged
from mailrig_contracts.events.emails import Blob
from mailrig_core.errors import Invalid
from mailrig_core.mailboxes.commands import Mailboxes
from mailrig_mail.writing.compose import File
from mailrig_runtime.runtime import Runtime


class Attachments:
    def __init__(self, runtime: Runtime, mailboxes: Mailboxes) -> None:
        self._runtime = runtime
        self._mailboxes = mailboxes

    async def stage(self, org: str, mailbox: str, file: File) -> str:
        owner = ids.as_mailbox_id(mailbox)
        if not owner or not await self._mailboxes.find_own(org, owner):
            raise Invalid("mailbox", "unknown mailbox")
        attachment_id = ids.new_uuid()
        staged = AttachmentStaged(
            id=attachment_id,
            org=org,
            mailbox=owner,
            filename=file.name,
            content_type=file.content_type,
            blob=Blob(key=blobs.attachment_key(org, owner, attachment_id), size=len(file.data)),
        )
        await self._runtime.blobs.put(staged.blob.key, file.data)
        if not await self._mailboxes.append(owner, staged):
            raise Invalid("mailbox", "unknown mailbox")
        return attachment_id

    async def find(self, org: str, attachment_id: str) -> File | None:
        uuid = ids.as_uuid(attachment_id)
        stored = await self._runtime.log.last(f"{AttachmentStaged.event}.{uuid}.{org}.*") if uuid else None
        if stored is None:
            return None
        staged = catalog.decode_as(AttachmentStaged, stored.data)
        data = await self._runtime.blobs.get(staged.blob.key)
        return None if data is None else File(staged.filename, staged.content_type, data)
