"""The requests of version 2. Those of version 1 are put in these terms."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_pascal

from mailrig_gateway.vendors import fields

TemplateData = Annotated[str, Field(max_length=262_144)]


class Shape(fields.Fields):
    model_config = ConfigDict(alias_generator=to_pascal)


class Tag(Shape, fields.Tag):
    pass


class Text(Shape):
    data: str


class Body(Shape):
    text: Text | None = None
    html: Text | None = None


class Header(Shape):
    name: str
    value: str = Field(max_length=995, pattern="^[ -~]+$")


Headers = Annotated[list[Header], Field(max_length=15)]


class Attachment(Shape):
    raw_content: str
    file_name: str = Field(max_length=255)
    content_type: str = ""
    content_id: str = ""
    content_disposition: Literal["ATTACHMENT", "INLINE"] | None = None


class Extras(Shape):
    headers: Headers = []
    attachments: list[Attachment] = []


class Simple(Extras):
    subject: Text
    body: Body


class TemplateContent(Shape):
    subject: str = ""
    text: str = ""
    html: str = ""


class Template(Extras):
    template_name: str = ""
    template_arn: str = ""
    template_content: TemplateContent | None = None
    template_data: TemplateData = ""


class Content(Shape):
    simple: Simple | None = None
    raw: Text | None = None
    template: Template | None = None


class Destination(Shape):
    to_addresses: list[str] = []
    cc_addresses: list[str] = []
    bcc_addresses: list[str] = []


class Sender(Shape):
    from_email_address: str = ""
    reply_to_addresses: list[str] = []


class SendEmail(Sender):
    destination: Destination = Destination()
    content: Content
    email_tags: list[Tag] = []


class ReplacementTemplate(Shape):
    replacement_template_data: TemplateData = ""


class ReplacementContent(Shape):
    replacement_template: ReplacementTemplate = ReplacementTemplate()


class Entry(Shape):
    destination: Destination
    replacement_tags: list[Tag] = []
    replacement_headers: Headers = []
    replacement_email_content: ReplacementContent = ReplacementContent()


class DefaultContent(Shape):
    template: Template


class SendBulkEmail(Sender):
    default_content: DefaultContent
    default_email_tags: list[Tag] = []
    bulk_email_entries: list[Entry] = Field(max_length=50)
