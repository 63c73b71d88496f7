"""The elements and attributes that sanitized HTML may hold, and how they are written."""

import re
from dataclasses import dataclass

from mailrig_mail.html.css import clean_css, hides
from mailrig_mail.html.nesting import BLOCKS, names
from mailrig_mail.html.tokens import parse_attributes
from mailrig_mail.urls import is_dangerous

# No element here loads a document or changes how the markup inside it is parsed, bar `style` and
# `title`, whose content is written without "<". Any other loses its tags and keeps its content.
_ELEMENTS = (BLOCKS - {"form"}) | names(
    "html head body title style meta caption col colgroup tbody td tfoot th thead tr"
    " a abbr acronym b bdi bdo big br cite code data del dfn em font i ins kbd mark nobr q rp rt ruby s samp"
    " small span strike strong sub sup time tt u var wbr"
    " area audio img map picture source video button input label meter optgroup option progress select"
)
# Word's markup, and the VML in which Outlook draws buttons and backgrounds. Inert in a browser.
_OFFICE_ELEMENT = re.compile(r"xml|[ovw]:[a-z]{1,40}")

_URL_ATTRIBUTES = names("href src background poster cite")
_ATTRIBUTES = _URL_ATTRIBUTES | names(
    "abbr align alink alt axis bgcolor border bordercolor bottommargin cellpadding cellspacing checked class clear"
    " color cols colspan controls coords datetime dir disabled face for frame headers height hidden hreflang hspace"
    " id label lang leftmargin link loading loop marginheight marginwidth max media min multiple muted name noshade"
    " nowrap open placeholder readonly rel reversed rightmargin role rows rowspan rules scope selected shape size"
    " sizes span srcset start style summary tabindex target text title topmargin translate type usemap valign value"
    " vlink vspace width xml:lang xmlns xmlns:o xmlns:v xmlns:w"
    " arcsize aspect fill fillcolor inset opacity origin position stroke strokecolor strokeweight"
)
_CUSTOM_ATTRIBUTE = re.compile(r"(?:data|aria)-[a-z0-9_-]++")
_META_NAMES = names(
    "viewport color-scheme supported-color-schemes format-detection x-apple-disable-message-reformatting"
)


@dataclass(frozen=True, slots=True)
class StartTag:
    """A start tag once it is safe. `markup` is empty for an element that is not allowed."""

    markup: str
    attributes: dict[str, str]
    is_hidden: bool


def is_allowed(name: str) -> bool:
    return name in _ELEMENTS or _OFFICE_ELEMENT.fullmatch(name) is not None


def clean_start_tag(name: str, source: str) -> StartTag:
    """`source` is the tag's attributes as they were written."""
    written = parse_attributes(source) if source else {}
    if name == "meta":
        # With `http-equiv` it could redirect, and a charset no longer describes the text.
        is_kept = written.get("name", "").lower() in _META_NAMES
        attributes = {key: written[key] for key in ("name", "content") if key in written}
    else:
        is_kept = is_allowed(name)
        attributes = _clean_attributes(written)
    is_hidden = "hidden" in attributes or ("style" in attributes and hides(attributes["style"]))
    if not is_kept:
        return StartTag("", {}, is_hidden)
    listed = "".join([f' {key}="{_escape(value)}"' for key, value in attributes.items()])
    closing = "/>" if ":" in name and source.endswith("/") else ">"
    return StartTag(f"<{name}{listed}{closing}", attributes, is_hidden)


def escape_text(text: str) -> str:
    """Entities stay as they were written: in text they can only ever be text."""
    return text.replace("<", "&lt;").replace(">", "&gt;")


def _clean_attributes(written: dict[str, str]) -> dict[str, str]:
    attributes = {}
    for name, value in written.items():
        if name not in _ATTRIBUTES and not _CUSTOM_ATTRIBUTE.fullmatch(name):
            continue
        if name in _URL_ATTRIBUTES and is_dangerous(value):
            continue
        if name == "srcset" and any(map(is_dangerous, value.replace(",", " ").split())):
            continue
        attributes[name] = clean_css(value) if name == "style" else value
    return attributes


def _escape(value: str) -> str:
    return value.replace("&", "&amp;").replace('"', "&quot;").replace("<", "&lt;").replace(">", "&gt;")
