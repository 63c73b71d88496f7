"""Finds what stands around a whole document's body, as nh3 reads fragments only."""

import re
from dataclasses import dataclass, field

from mailrig_contracts.patterns import regex
from mailrig_mail.html.guard import first_attributes
from mailrig_mail.html.tags import scan
from mailrig_mail.html.vocabulary import names

# The doctype decides between quirks and standards mode, and so the layout.
_DOCTYPE = regex(r"""<!doctype [\w\s"'/:.-]*+>""", re.IGNORECASE | re.ASCII)
_BODY_TAG = regex(r"<body[\s/>]", re.IGNORECASE)
_HEAD_ELEMENTS = names("base head html link meta noscript script style title")
# It ends with a title or a style sheet, as a conditional after those may be the body's first content.
_SANITIZED_HEAD = regex(
    r"(?:(?:\s++|<!--(?:[^-]++|-(?!->))*+-->)*+<(?:(?:style|title)[^>]*+>[^<]*+</\w++|link[^>]*+)>"
    r"(?:\s*+<!--<!\[endif\]-->)?)*+"
)


@dataclass(slots=True)
class Frame:
    doctype: str = ""
    # Unsanitized, by the tag that they stand on: "html", "head" or "body".
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def is_document(self) -> bool:
        return bool(self.doctype or self.attributes)


def find_frame(source: str) -> Frame:
    frame, is_in_body = Frame(), False
    for markup, name in scan(source):
        if name in ("html", "head", "body") and not markup["slash"]:
            frame.attributes.setdefault(name, first_attributes(markup["attributes"]))
        elif not name and not frame.doctype and not is_in_body and _DOCTYPE.fullmatch(markup[0]):
            frame.doctype = markup[0]
        if name == "body":
            break
        if name and name not in _HEAD_ELEMENTS and not is_in_body:
            # Templates put a preheader before the document. Without a <body>, there is no need to go on.
            is_in_body = True
            if not _BODY_TAG.search(source, markup.end()):
                break
    return frame


def split_head(sanitized: str) -> tuple[str, str]:
    """The title, style sheets and conditionals that open sanitized HTML, and the rest."""
    head = _SANITIZED_HEAD.match(sanitized)
    end = head.end() if head else 0
    return sanitized[:end], sanitized[end:]
