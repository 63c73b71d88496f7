"""An email's bytes, and its body parsed on demand."""

from mailrig_core.emails.records import Email
from mailrig_core.errors import NotFound
from mailrig_mail.content import Content, read_content
from mailrig_runtime.runtime import Runtime


class EmailReader:
    def __init__(self, runtime: Runtime) -> None:
        self._blobs = runtime.blobs
        self._offload = runtime.offload
        self._limits = runtime.settings.structure_limits

    async def raw(self, email: Email) -> bytes:
        raw = await self._blobs.get(email.blob.key)
        if raw is None:
            raise NotFound("Email")
        return raw

    async def content(self, email: Email) -> Content:
        raw = await self.raw(email)
        return await self._offload.run(len(raw), read_content, raw, self._limits)
