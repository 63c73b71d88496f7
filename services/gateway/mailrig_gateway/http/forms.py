"""`multipart/form-data` bodies, kept as bytes and limited while they are read."""

from dataclasses import dataclass, field

from fastapi import Request
from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from mailrig_contracts.limits import MIB, LimitExceeded
from mailrig_core.errors import Invalid, TooLarge
from mailrig_gateway.http.bodies import limited

_MOST_FIELDS = 100


@dataclass(slots=True)
class FormPart:
    name: str = ""
    filename: str | None = None
    content_type: str | None = None
    data: bytearray = field(default_factory=bytearray)

    def text(self) -> str:
        try:
            return self.data.decode()
        except UnicodeDecodeError:
            raise Invalid(self.name[:80], "must be UTF-8 text") from None


class Form:
    """Starlette's own reader has no limit on a file, and decodes one that comes without a file name."""

    def __init__(self, limit: int, most_fields: int) -> None:
        self._limit, self._most_fields = limit, most_fields
        self.parts: list[FormPart] = []
        self._header_name = self._header_value = b""
        self._is_complete = False

    @classmethod
    async def read(cls, request: Request, limit: int, most_fields: int = _MOST_FIELDS) -> "Form":
        """`limit` is `max_message_bytes`, and applies to each part."""
        media_type, options = parse_options_header(request.headers.get("content-type"))
        if media_type.lower() != b"multipart/form-data" or not options.get(b"boundary"):
            raise Invalid(
                "body", "must be multipart/form-data with a boundary, as `curl -F file=@path` sends"
            )
        form = cls(limit, most_fields)
        try:
            parser = MultipartParser(
                options[b"boundary"],
                {
                    "on_part_begin": form._on_part_begin,
                    "on_header_field": form._on_header_name,
                    "on_header_value": form._on_header_value,
                    "on_header_end": form._on_header_end,
                    "on_part_data": form._on_data,
                    "on_end": form._on_end,
                },
            )
            async for chunk in limited(request, limit + MIB, "MAILRIG_MAX_MESSAGE_BYTES and the form"):
                parser.write(chunk)
        except FormParserError:
            raise Invalid("body", "is not well-formed multipart/form-data") from None
        if not form._is_complete:
            raise Invalid("body", "ends before its closing boundary")
        return form

    def file(self, name: str) -> FormPart:
        parts = [part for part in self.parts if part.name == name]
        if len(parts) != 1:
            raise Invalid(name, "must be given only once" if parts else "is required")
        return parts[0]

    def texts(self, name: str) -> list[str]:
        """The values of a field, without those that were left empty."""
        return [text for part in self.parts if part.name == name if (text := part.text().strip())]

    def text(self, name: str) -> str | None:
        if len(texts := self.texts(name)) > 1:
            raise Invalid(name, "must be given only once")
        return texts[0] if texts else None

    def _on_part_begin(self) -> None:
        if len(self.parts) == self._most_fields:
            raise Invalid("body", f"has more than {self._most_fields} fields")
        self.parts.append(FormPart())

    def _on_header_name(self, data: bytes, start: int, end: int) -> None:
        self._header_name += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._header_value += data[start:end]

    def _on_header_end(self) -> None:
        part, name, value = self.parts[-1], self._header_name.lower(), self._header_value
        self._header_name = self._header_value = b""
        if name == b"content-type":
            part.content_type = value.decode(errors="replace")
        elif name == b"content-disposition":
            options = parse_options_header(value)[1]
            part.name = options.get(b"name", b"").decode(errors="replace")
            # Browsers and curl write a quote in a file name so (WHATWG HTML section 4.10.22.8).
            part.filename = options.get(b"filename", b"").decode(errors="replace").replace("%22", '"') or None

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        part = self.parts[-1]
        part.data += data[start:end]
        if len(part.data) > self._limit:
            problem = LimitExceeded("the file in bytes", self._limit, "max_message_bytes")
            raise TooLarge(f"{part.name[:80]}: {problem}")

    def _on_end(self) -> None:
        self._is_complete = True
