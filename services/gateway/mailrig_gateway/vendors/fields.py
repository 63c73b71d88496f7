"""The parts that every vendor's request has, and the mail that is made of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar
from urllib.parse import quote

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import from_json

from mailrig_core.errors import Invalid, quoted
from mailrig_core.sending.addresses import check_address, single_line, split_list, split_name
from mailrig_core.sending.drafts import checked_content_id, checked_file
from mailrig_gateway.http.errors import invalid_field
from mailrig_gateway.vendors.problems import BadAddress, Malformed, Missing
from mailrig_mail.defects import Defects
from mailrig_mail.headers.addresses import Address
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.text import header_text
from mailrig_mail.mime.parts import top_headers
from mailrig_mail.writing.compose import Draft, File

Model = TypeVar("Model", bound=BaseModel)
_LONGEST_NAME = 1000


class Fields(BaseModel):
    """Unknown fields are passed over, as most of them are about delivery and tracking."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        # SDKs write null for what was not set, and PHP writes [] for an empty object.
        if isinstance(given, dict):
            return {cls.own_name(name): value for name, value in given.items() if value not in (None, [])}
        return given

    @classmethod
    def own_name(cls, name: str) -> str:
        return name


def decode_json(body: bytes | str) -> Any:
    try:
        return from_json(body, allow_inf_nan=False)
    except ValueError as error:
        raise Malformed(f"Malformed JSON: {error}") from None


def json_object(field: str, text: str | None) -> dict[str, Any]:
    """For JSON that comes as the text of a field."""
    try:
        if isinstance(found := decode_json(text or "{}"), dict):
            return found
    except Malformed:
        pass
    raise Invalid(field, "must be a JSON object")


def validated(model: type[Model], given: object) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        invalid = invalid_field(first, in_body=True)
        raise (Missing(invalid.field) if first["type"] == "missing" else invalid) from None


class Addresses:
    def __init__(self, own_domain: str) -> None:
        self._own_domain = own_domain

    def named(self, field: str, name: str, address: str) -> Address:
        if len(single_line(field, name)) > _LONGEST_NAME:
            raise Invalid(field, f"a display name may have at most {_LONGEST_NAME} characters")
        try:
            return Address(_decoded(name), check_address(field, address.strip(), self._own_domain))
        except Invalid:
            raise BadAddress(field, address) from None

    def one(self, field: str, text: str) -> Address:
        """Takes `address` and `Name <address>`."""
        split = split_name(field, text)
        return self.named(field, split.name, split.address)

    def each(self, field: str, given: str | Iterable[str]) -> list[Address]:
        return [self.one(field, text) for text in ([given] if isinstance(given, str) else given)]

    def listed(self, field: str, *texts: str) -> list[Address]:
        """A text may have several, with commas between them."""
        return [self.one(field, item) for text in texts for item in split_list(field, text)]

    def finished(self, draft: Draft) -> Draft:
        """Reads a Reply-To among the headers, and encoded words, which the composer would show as text."""
        headers, reply_to = [], draft.reply_to
        for name, value in draft.headers:
            if name.lower() == "reply-to" and not reply_to:
                reply_to = self.listed(name, value)
            else:
                headers.append((name, _decoded(value)))
        return replace(draft, subject=_decoded(draft.subject), reply_to=reply_to, headers=headers)


def file_of(field: str, name: str, content_type: str | None, data: bytes, content_id: str = "") -> File:
    """With a content id, the file is inline."""
    file = checked_file(field, name, content_type, data)
    if not single_line(field, content_id):
        return file
    try:
        return replace(file, content_id=checked_content_id(field, content_id, ()))
    except Invalid:
        # The vendors take any text, and a file's name. RFC 2392 section 2 has the HTML write it so.
        escaped = quote(content_id.removeprefix("cid:"), safe="@")
        return replace(file, content_id=checked_content_id(field, escaped, ()))


def header_values(message: bytes, name: str) -> list[str]:
    """For the headers in which raw MIME gives a vendor its options."""
    return [_decoded(header_text(each, None)) for each in top_headers(message).get_all(name.encode())]


class Tag(Fields):
    """As Resend and SES have them."""

    name: str
    value: str


def read_tags(field: str, tags: Iterable[Tag]) -> dict[str, str]:
    pairs = {each.name: each.value for each in tags}
    for text in (*pairs, *pairs.values()):
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,256}", text):
            raise Invalid(
                field, f"{quoted(text)} must be 1 to 256 ASCII letters, digits, underscores or dashes"
            )
    return pairs


def as_tags(pairs: Mapping[str, str]) -> Sequence[str]:
    return [f"{name}={value}" for name, value in pairs.items()]


def _decoded(text: str) -> str:
    return decode_words(text, Defects())
