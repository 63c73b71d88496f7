"""`/api/send/upload` and `/api/attachments/upload`."""

from fastapi import APIRouter

from mailrig_core.errors import Invalid
from mailrig_core.sending import drafts
from mailrig_core.sending.addresses import read_recipients
from mailrig_gateway.http.context import Caller
from mailrig_gateway.http.documenting import form_body
from mailrig_gateway.http.forms import Form
from mailrig_gateway.http.schemas import Body, omitted_if_none
from mailrig_gateway.native.ignored import ignored_in_form
from mailrig_gateway.native.send import Queued

router = APIRouter(prefix="/api", tags=["sending"])


class StagedAttachment(Body):
    attachment_id: str
    filename: str
    size: int
    content_type: str
    warnings: list[str] | None = omitted_if_none()


@router.post(
    "/send/upload",
    openapi_extra=form_body([], from_="Replaces From.", to="Replaces the recipients; commas separate them."),
)
async def send_upload(call: Caller) -> Queued:
    """Queues an .eml file. `from` and `to` replace those of its headers."""
    form = await Form.read(call.request, call.settings.max_message_bytes)
    to = read_recipients("to", form.texts("to"), call.settings.domain)
    file = bytes(form.file("file").data)
    queued = await call.commands.sends.upload(call.submitter("upload"), file, form.text("from"), to)
    return Queued.of(queued, ignored_in_form(form, "file", "from", "to"))


@router.post(
    "/attachments/upload",
    openapi_extra=form_body(["mailbox"], mailbox="The file is erased with this mailbox."),
)
async def upload_attachment(call: Caller) -> StagedAttachment:
    """Keeps a file for a day, for sends to name by `attachmentId`."""
    form = await Form.read(call.request, call.settings.max_message_bytes)
    part = form.file("file")
    if not (mailbox := form.text("mailbox")):
        raise Invalid("mailbox", "is required")
    file = drafts.checked_file("file", part.filename or "attachment", part.content_type, bytes(part.data))
    attachment_id = await call.commands.attachments.stage(call.org, mailbox, file)
    return StagedAttachment(
        attachment_id=attachment_id,
        filename=file.name,
        size=len(file.data),
        content_type=file.content_type,
        warnings=ignored_in_form(form, "file", "mailbox"),
    )
