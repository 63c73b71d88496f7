"""`/api/send/upload`, releasing a caught email, and `/api/attachments/upload`."""

from fastapi import APIRouter
from pydantic import ConfigDict, Field

from mailrig_core.errors import Invalid
from mailrig_core.sending import drafts
from mailrig_core.sending.addresses import read_recipients
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Call, Caller
from mailrig_gateway.http.documenting import form_body, json_body
from mailrig_gateway.http.forms import Form
from mailrig_gateway.http.schemas import Body, omitted_if_none
from mailrig_gateway.native.ignored import ignored_in_form
from mailrig_gateway.native.send import Addresses, Queued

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


class Release(Body):
    model_config = ConfigDict(extra="forbid")

    to: Addresses
    from_: str | None = Field(None, description="Replaces From.")


@router.post("/messages/{email_id}/release", openapi_extra=json_body(Release))
async def release_message(call: Caller, email_id: str) -> Queued:
    """Sends an email on to these recipients alone, as an upload of it would."""
    return await release(call, email_id, await read_json(call.request, Release))


async def release(call: Call, email_id: str, given: Release) -> Queued:
    email = await call.queries.emails.get(call.org, email_id)
    if not (to := read_recipients("to", given.to, call.settings.domain)):
        raise Invalid("to", "must name at least one recipient")
    async with call.queries.reader.reading(call.org, [email]) as reading:
        file = await reading.raw(email)
        return Queued.of(
            await call.commands.sends.upload(call.submitter("upload"), file, given.from_, to), []
        )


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
    attachment_id = await call.commands.attachments.stage(call.org, await call.mailbox_id(mailbox), file)
    return StagedAttachment(
        attachment_id=attachment_id,
        filename=file.name,
        size=len(file.data),
        content_type=file.content_type,
        warnings=ignored_in_form(form, "file", "mailbox"),
    )
