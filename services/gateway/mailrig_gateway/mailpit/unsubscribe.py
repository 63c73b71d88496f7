"""Reads and checks `List-Unsubscribe` (RFC 2369)."""

import re

from mailrig_contracts.patterns import regex
from mailrig_core.errors import quoted

_COMMENT = regex(r"\([^()]*+\)")
_LINK = regex(r"<([^<>]*+)>")
_LIST = regex(r"<[^<>]*+>(?:\s*+,\s*+<[^<>]*+>)?")
_KIND = regex(r"(mailto):[a-z0-9]\S*|(http)s?://[a-z0-9]\S*", re.IGNORECASE)


def list_unsubscribe(header: str, post: str) -> dict[str, object]:
    links, errors = _links(header) if header else ([], [])
    return {"Header": header, "Links": links, "Errors": "; ".join(errors), "HeaderPost": header and post}


def _links(header: str) -> tuple[list[str], list[str]]:
    if not _LIST.fullmatch(written := _COMMENT.sub("", header).strip()):
        return [], ["The header must be one or two links, each in <>, with a comma between them"]
    links, errors = dict[str, str](), []
    for link in _LINK.findall(written):
        if not (kind := _KIND.fullmatch(link)):
            errors.append(f"{quoted(link)} is not a mailto:, http:// or https:// URL without spaces")
        elif (name := (kind[1] or kind[2]).lower()) in links:
            errors.append(f"{quoted(link)} is a second {name} link")
        else:
            links[name] = link
    return list(links.values()), errors
