"""An email's bytes, and its body parsed on demand."""

from mailrig_contracts import subjects
from mailrig_contracts.events.emails import EmailEvent, EmailStored
from mailrig_contracts.events.outcomes import Outcome
from mailrig_contracts.limits import StructureLimits
from mailrig_core.emails.delivered import as_delivered
from mailrig_core.emails.records import Email
from mailrig_core.errors import NotFound
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.content import Attachment, Content, read_attachment, read_content, read_html_source
from mailrig_mail.writing.rewrite import replace_fields
from mailrig_runtime.outside.spamd import Spamd, SpamReport
from mailrig_runtime.runtime import Runtime


class EmailReader:
    def __init__(self, runtime: Runtime) -> None:
        self._log = runtime.log
        self._spamd = Spamd(runtime.settings.spamd_url)
        self._blobs = runtime.blobs
        self._offload = runtime.offload
        self._limits = runtime.settings.structure_limits

    async def raw(self, email: Email) -> bytes:
        raw = await self._blobs.get(email.blob.key)
        if raw is None:
            raise NotFound("Email")
        return raw

    async def message(self, email: Email) -> bytes:
        """Like `raw`, but an upload is freed of how it was saved."""
        raw = await self.raw(email)
        return await self._offload.run(len(raw), unwrap_saved, raw) if email.origin.is_file else raw

    async def spam_report(self, email: Email) -> SpamReport:
        """Made on demand. Raises `NoSpamReport`."""
        return await self._spamd.report(await self.message(email))

    async def history(self, email: Email) -> list[EmailEvent]:
        """Straight from the log, oldest first."""
        has_moved = email.send is not None and email.send.email_id == email.id
        sequences = [email.send.sequence, email.sequence] if email.send and has_moved else [email.sequence]
        stored: list[EmailEvent | None] = [await self._log.event_at(EmailStored, each) for each in sequences]
        outcomes = self._log.events(Outcome, subjects.join("email.*", email.id, email.org, email.mailbox))
        return [*filter(None, stored), *[outcome async for _, outcome in outcomes]]

    async def content(self, email: Email) -> Content:
        raw = await self.raw(email)
        read = _read_upload if email.origin.is_file else read_content
        return as_delivered(await self._offload.run(len(raw), read, raw, self._limits), email)

    async def html_source(self, email: Email) -> str | None:
        """Not sanitized, so never to be served as a page."""
        raw = await self.message(email)
        return await self._offload.run(len(raw), read_html_source, raw, self._limits)

    async def attachment(self, email: Email, index: int) -> tuple[Attachment, bytes]:
        raw = await self.message(email)
        if found := await self._offload.run(len(raw), read_attachment, raw, index, self._limits):
            return found
        raise NotFound("Attachment")


def _read_upload(file: bytes, limits: StructureLimits) -> Content:
    """An upload is stored as it came, so how it was saved, and its Bcc, are taken off here."""
    return read_content(replace_fields(unwrap_saved(file), {"bcc": b""}), limits)
