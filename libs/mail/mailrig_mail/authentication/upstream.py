"""Reads what a trusted server in front of this one found (RFC 8601 section 2.2)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_mail.authentication.domains import ascii_domain, domain_of
from mailrig_mail.authentication.results import Signature
from mailrig_mail.headers.block import HeaderBlock

_MAX_FIELD = 16 * KIB
_EVERY_METHOD = {"none", "pass", "fail", "temperror", "permerror"}
_RESULTS = {
    "spf": _EVERY_METHOD | {"neutral", "policy", "softfail"},
    "dkim": _EVERY_METHOD | {"neutral", "policy"},
    "dmarc": _EVERY_METHOD,
}
_TOKEN = regex(r'\\.|[()";]|[^\\()";]++', re.DOTALL)
_METHOD = regex(r"\s*+(spf|dkim|dmarc)\s*+(?:/\s*+1\s*+)?=\s*+([a-z]++)(?!\S)")
_PROPERTY = regex(r"\s(smtp|header)\s*+\.\s*+([a-z]++)\s*+=\s*+(\S++)")


@dataclass(frozen=True, slots=True)
class Upstream:
    """None, or empty, where the header does not say."""

    spf: str | None = None
    spf_domain: str = ""
    signatures: tuple[Signature, ...] | None = None
    dmarc: str | None = None


def read_upstream(block: HeaderBlock) -> Upstream:
    """Only the topmost header is the upstream's own: the sender may have written the others."""
    value = block.get(b"authentication-results") or b""
    if len(value) > _MAX_FIELD:
        return Upstream()
    found: dict[str, list[tuple[str, dict[str, str]]]] = {method: [] for method in _RESULTS}
    for statement in _statements(value.decode(errors="replace").lower()):
        if (match := _METHOD.match(statement)) and match[2] in _RESULTS[match[1]]:
            properties = {f"{kind}.{name}": text for kind, name, text in _PROPERTY.findall(statement)}
            found[match[1]].append((match[2], properties))
    # Some report on the HELO name as well, but it is the envelope sender that counts.
    spf, about = min(found["spf"], key=lambda each: "smtp.mailfrom" not in each[1], default=(None, {}))
    signatures = tuple(_signature(*each) for each in found["dkim"] if each[0] != "none")
    return Upstream(
        spf=spf,
        spf_domain=domain_of(about.get("smtp.mailfrom", "")) or domain_of(about.get("smtp.helo", "")),
        signatures=signatures if found["dkim"] else None,
        dmarc=found["dmarc"][0][0] if found["dmarc"] else None,
    )


def _signature(result: str, properties: dict[str, str]) -> Signature:
    domain = domain_of(properties.get("header.d") or properties.get("header.i", ""))
    return Signature(domain, ascii_domain(properties.get("header.s", "")), result)


def _statements(value: str) -> Iterator[str]:
    """Split at semicolons, without comments or quotes. The sender's words in those must not pass for ours."""
    pieces: list[str] = []
    depth, quoted = 0, False
    for token in _TOKEN.findall(value):
        if depth or (token == "(" and not quoted):
            depth += {"(": 1, ")": -1}.get(token, 0)
            pieces.append(" ")
        elif token == '"':
            quoted = not quoted
        elif quoted:
            pieces.append("".join(token.split()))
        elif token == ";":
            yield "".join(pieces)
            pieces = []
        else:
            pieces.append(token)
    yield "".join(pieces)
