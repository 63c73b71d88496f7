"""Cuts HTML into text, tags and comments, after WHATWG HTML §13.2.5."""

import html
import re
from collections.abc import Iterator
from html.entities import html5

# The text before a piece of markup, then that markup: a tag's "/" if it ends an element, its name,
# its attributes and, for an element that holds no tags, its content; or else a comment.
Token = tuple[str, str, str, str, str, str]

RAW_TEXT_ELEMENTS = ("script", "style", "title", "textarea", "xmp", "iframe", "noembed", "noframes")

_SPACE = r"\t\n\f\r "
_VALUE = rf"""(?:"[^"]*+"?|'[^']*+'?|[^{_SPACE}>]*+)"""
# No branch can fail once it has started, so nothing is read twice: what is left open runs to the end.
_TOKEN = re.compile(
    rf"""((?:[^<]++|<(?![a-z/!?]))*+)
    (?: <(/?)((?P<raw>(?<=<)(?:{"|".join(RAW_TEXT_ELEMENTS)})(?=[{_SPACE}/>]))|[a-z][^{_SPACE}/>]*+)
          ((?:[^>=]++|=[{_SPACE}]*+{_VALUE})*+)>?
          (?(raw)((?:[^<]++|<(?!/(?P=raw)[{_SPACE}/>]))*+)(?:</[^>]*+>?)?)
      | (<!--(?:-?>|(?:[^-]++|-(?!-!?>))*+(?:--!?>)?) | <[^>]*+>?)
      | \Z
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_ATTRIBUTE = re.compile(rf"([^{_SPACE}/=]++)(?:[{_SPACE}]*+=[{_SPACE}]*+({_VALUE}))?")
_REFERENCE = re.compile(r"&(?:#0*([0-9]++)|#[xX]0*([0-9a-fA-F]++)|([A-Za-z0-9]{1,32}+));?")


def tokenize(source: str) -> Iterator[Token]:
    """Tag names come in lower case. Fields that do not apply are empty."""
    for match in _TOKEN.finditer(source):
        text, slash, name, _, attributes, content, comment = match.groups("")
        yield text, slash, name.lower(), attributes, content, comment


def parse_attributes(source: str) -> dict[str, str]:
    """Values by lower-case name, entities decoded. The first of a repeated name wins (§13.2.5.33)."""
    attributes: dict[str, str] = {}
    for match in _ATTRIBUTE.finditer(source):
        name, value = match.groups("")
        if value.startswith(('"', "'")):
            value = value[1:].removesuffix(value[0])
        if "&" in value:
            value = _REFERENCE.sub(_decode_in_attribute, value)
        attributes.setdefault(name.lower(), value)
    return attributes


def decode_entities(text: str) -> str:
    return _REFERENCE.sub(_decode_in_text, text) if "&" in text else text


def _decode_in_text(reference: re.Match[str]) -> str:
    decimal, hexadecimal, name = reference.groups("")
    if name:
        return html5.get(reference[0][1:]) or html.unescape(reference[0])
    # Far past Unicode, and `int` refuses very long numbers.
    if len(decimal or hexadecimal) > 8:
        return "\ufffd"
    return html.unescape(f"&#{decimal};" if decimal else f"&#x{hexadecimal};")


def _decode_in_attribute(reference: re.Match[str]) -> str:
    """§13.2.5.73: without its semicolon a name must stand alone, so `?a=1&copy=2` stays as it is."""
    written = reference[0]
    if not reference[3]:
        return _decode_in_text(reference)
    if not written.endswith(";") and reference.string.startswith("=", reference.end()):
        return written
    return html5.get(written[1:], written)
