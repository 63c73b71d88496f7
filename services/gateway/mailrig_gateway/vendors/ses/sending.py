"""Catches the mail of either version's request."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from fastapi import Request

from mailrig_core.capturing.commands import check_batch_size
from mailrig_core.capturing.handovers import Details, Handover, Terms, Verbatim
from mailrig_core.errors import Invalid, Refusal
from mailrig_core.sending.addresses import split_name
from mailrig_core.sending.drafts import decode_base64
from mailrig_gateway.vendors.fields import as_tags, file_of, header_values, json_object, read_tags, validated
from mailrig_gateway.vendors.intake import Intake
from mailrig_gateway.vendors.problems import BadAddress, Missing
from mailrig_gateway.vendors.ses.requests import (
    Content,
    Entry,
    Extras,
    SendBulkEmail,
    SendEmail,
    Tag,
    Template,
)
from mailrig_mail.headers.addresses import Address
from mailrig_mail.writing.compose import Draft, File

_MOST_RECIPIENTS = 50
_PLACEHOLDER = r"\{\{\{([^{}]{0,200})\}\}\}|\{\{([^{}]{0,200})\}\}"


async def open_intake(request: Request) -> Intake:
    """The signature is not checked, so a mailrig key goes in the place of the access key's id."""
    found = re.search(r"Credential=(\S{1,500}?)/\d{8}/", request.headers.get("authorization", ""))
    return await Intake.open(request, found[1] if found else "")


async def send(intake: Intake, given: object, most_bytes: int) -> str:
    return await intake.catch_one(partial(_mail, intake, validated(SendEmail, given)), _terms(most_bytes))


async def send_bulk(intake: Intake, given: object, most_bytes: int) -> list[str | Refusal]:
    bulk = validated(SendBulkEmail, given)
    template, entries = bulk.default_content.template, bulk.bulk_email_entries
    # What is wrong with all of them refuses the request.
    _sender(intake, bulk.from_email_address)
    _template_id(template)
    data = json_object("TemplateData", template.template_data)
    check_batch_size(len(template.model_dump_json()) * len(entries), intake.settings.max_message_bytes)
    mails = [partial(_mail_of_entry, intake, bulk, data, each) for each in entries]
    return await intake.catch(mails, replace(_terms(most_bytes), answers_each=True))


def _terms(most_bytes: int) -> Terms:
    spell = "0100000000000000-{}-000000".format
    return Terms("ses", spell, most_recipients=_MOST_RECIPIENTS, most_bytes=most_bytes)


async def _mail_of_entry(
    intake: Intake, bulk: SendBulkEmail, defaults: dict[str, Any], entry: Entry
) -> Handover | Verbatim:
    template = bulk.default_content.template
    headers = {each.name.lower(): each for each in (*template.headers, *entry.replacement_headers)}
    own = entry.replacement_email_content.replacement_template.replacement_template_data
    email = SendEmail.model_construct(
        from_email_address=bulk.from_email_address,
        reply_to_addresses=bulk.reply_to_addresses,
        destination=entry.destination,
        email_tags=bulk.default_email_tags + entry.replacement_tags,
        content=Content.model_construct(
            template=template.model_copy(update={"headers": [*headers.values()]})
        ),
    )
    return await _mail(intake, email, defaults | json_object("ReplacementTemplateData", own))


async def _mail(intake: Intake, email: SendEmail, data: dict[str, Any] | None = None) -> Handover | Verbatim:
    content, named, tags = email.content, email.destination, read_tags("Tags", email.email_tags)
    to = _addresses(intake, "ToAddresses", named.to_addresses)
    cc = _addresses(intake, "CcAddresses", named.cc_addresses)
    bcc = _addresses(intake, "BccAddresses", named.bcc_addresses)
    if sum(map(bool, (content.simple, content.raw, content.template))) > 1:
        raise Invalid("Content", "must have only one of Simple, Raw and Template")
    if content.raw:
        message = decode_base64("Data", content.raw.data)
        tags = tags or _tags_in(message)
        sender = _sender(intake, email.from_email_address) if email.from_email_address else None
        # SES restricts what a tag may hold, so Anymail writes its tags into headers.
        labels = [*as_tags(tags), *header_values(message, "x-tag")]
        return Verbatim(message, sender, [*to, *cc, *bcc], labels, Details(metadata=tags))

    extras: Extras
    if simple := content.simple:
        if not (simple.body.text or simple.body.html):
            raise Missing("Body", "needs Text or Html")
        texts = [each.data if each else "" for each in (simple.subject, simple.body.text, simple.body.html)]
        extras, details = simple, Details()
    elif template := content.template:
        data = json_object("TemplateData", template.template_data) if data is None else data
        extras, (texts, details) = template, await _rendered(intake, template, data)
    else:
        raise Missing("Content", "needs one of Simple, Raw and Template")
    draft = Draft(
        to=to,
        cc=cc,
        bcc=bcc,
        reply_to=_addresses(intake, "ReplyToAddresses", email.reply_to_addresses),
        subject=texts[0],
        text=texts[1] or None,
        html=texts[2] or None,
        files=_files(extras),
        headers=[(each.name, each.value) for each in extras.headers],
    )
    sender, details = _sender(intake, email.from_email_address), replace(details, metadata=tags)
    return Handover(sender, intake.addresses.finished(draft), as_tags(tags), details)


async def _rendered(intake: Intake, template: Template, data: dict[str, Any]) -> tuple[list[str], Details]:
    """The subject, the text and the HTML. For a template in the request, SES too only substitutes."""
    if not (inline := template.template_content):
        return ["", "", ""], Details(_template_id(template), data)
    filled = await intake.fill([inline.subject, inline.text, inline.html], _PLACEHOLDER, data)
    return filled.texts, Details(template_data=data, warnings=filled.warnings)


def _template_id(template: Template) -> str:
    if not (template.template_name or template.template_arn or template.template_content):
        raise Missing("Template", "needs a name, an ARN or its content")
    return template.template_name or template.template_arn


def _sender(intake: Intake, given: str) -> Address:
    if not given:
        raise Missing("FromEmailAddress")
    return _addresses(intake, "FromEmailAddress", [given])[0]


def _addresses(intake: Intake, field: str, given: list[str]) -> list[Address]:
    for each in given:
        # SES has no SMTPUTF8, and wants a domain in Punycode.
        if not split_name(field, each).address.isascii():
            raise BadAddress(field, each)
    return intake.addresses.each(field, given)


def _files(extras: Extras) -> list[File]:
    files = []
    for index, each in enumerate(extras.attachments):
        field = f"Attachments[{index}]"
        data = decode_base64(f"{field}.RawContent", each.raw_content)
        content_id = "" if each.content_disposition == "ATTACHMENT" else each.content_id
        files.append(file_of(field, each.file_name, each.content_type, data, content_id))
    return files


def _tags_in(message: bytes) -> dict[str, str]:
    items = ",".join(header_values(message, "x-ses-message-tags")).split(",")
    pairs = (item.partition("=") for item in items if item.strip())
    tags = (Tag.model_construct(name=name.strip(), value=value.strip()) for name, _, value in pairs)
    return read_tags("X-SES-MESSAGE-TAGS", tags)
