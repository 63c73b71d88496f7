"""A lenient reader of address lists (RFC 5322 §3.4 and the obsolete forms of §4.4)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.encoded_words import ENCODED_WORD, decode_words

_ATOM = r'[^\s"(),:;<>@\[\]\\]'
_ADDRESS = rf"{_ATOM}++@{_ATOM}++"
# The three shapes that nearly every field has.
_ORDINARY = regex(rf'({_ADDRESS})|(?:"([^"\\]*+)" ?|((?:{_ATOM}++ ?)*+))<({_ADDRESS})>')
_QUOTED = r'"(?:[^"\\]++|\\.)*+"'
_TOKEN = regex(
    rf"""(?P<space>\s++)
       | (?P<quoted>{_QUOTED})
       | <(?P<angle>(?:[^<>"]++|{_QUOTED})*+)(?:>|\Z)
       | (?P<separator>[,;:])
       | (?P<comment>\()
       | (?P<word>{ENCODED_WORD}|\[[^\[\]\s,]*+\]|[^\s"(,:;<>\[]++|\[)
       | (?P<junk>.)""",
    re.VERBOSE | re.DOTALL,
)
_QUOTED_STRING = regex(_QUOTED, re.DOTALL)
_COMMENT_MARK = regex(r"\\.|[()]", re.DOTALL)
_QUOTED_PAIR = regex(r"\\(.)", re.DOTALL)
_CFWS = regex(rf"({_QUOTED})|\s++|\([^()]*+\)", re.DOTALL)
_ROUTE = regex(r"\A(?:@[^:]*+|mailto):", re.IGNORECASE)
_SURROGATE = regex(r"[\ud800-\udfff]")

_Token = tuple[str, str]


@dataclass(frozen=True, slots=True)
class Address:
    name: str
    address: str


def parse_addresses(value: str) -> list[Address]:
    """The mailboxes of an unfolded field, with groups flattened and names decoded.

    Words with no "@" are an address only between angle brackets, as in `<postmaster>`.
    """
    if not value.isascii():
        value = _SURROGATE.sub("\ufffd", value)
    if match := _ORDINARY.fullmatch(value):
        bare, quoted_name, name, address = match.groups("")
        if "=?" not in bare and "=?" not in address:
            return [Address(_decode(quoted_name or name), bare or address)]
    addresses = list(_mailboxes(value))
    if not addresses and "=?" in value:
        # Against RFC 2047 §5, some senders encode the whole field, address and all.
        return list(_mailboxes(_decode(value)))
    return addresses


def _mailboxes(value: str) -> Iterator[Address]:
    phrase: list[_Token] = []
    # Words before a comma that named no address: the "Doe" of an unquoted `Doe, Jo <jo@x>`.
    surnames: list[str] = []
    for kind, text in _tokens(value):
        if kind == "angle":
            if address := _ROUTE.sub("", _CFWS.sub(_keep_quoted, text)):
                yield Address(
                    _decode(", ".join([*surnames, _display_name(phrase)]).strip(", ")), _decode(address)
                )
            phrase, surnames = [], []
        elif kind != "separator":
            phrase.append((kind, text))
        elif phrase:
            bare = list(_bare_addresses(phrase))
            yield from bare
            if bare or text != ",":
                surnames = []
            elif name := _display_name(phrase):
                surnames.append(name)
            phrase = []


def _tokens(value: str) -> Iterator[_Token]:
    """Each token's kind and text, ending with a separator."""
    value = _drop_unclosed_quote(value)
    at, comments_close = 0, True
    while match := _TOKEN.match(value, at):
        kind, at = match.lastgroup or "junk", match.end()
        if kind == "comment":
            # One that never closes must not swallow the address, nor be searched for twice.
            if comments_close and (end := _comment_end(value, at)):
                yield kind, value[at : end - 1]
                at = end
            else:
                comments_close = False
        elif kind != "junk":
            yield kind, match[kind]
    yield "separator", ";"


def _drop_unclosed_quote(value: str) -> str:
    at = 0
    while (opening := value.find('"', at)) >= 0:
        if not (closed := _QUOTED_STRING.match(value, opening)):
            return value[:opening] + value[opening:].replace('"', "")
        at = closed.end()
    return value


def _comment_end(value: str, start: int) -> int | None:
    """RFC 5322 §3.2.2: comments nest."""
    depth = 1
    for mark in _COMMENT_MARK.finditer(value, start):
        depth += {"(": 1, ")": -1}.get(mark[0], 0)
        if depth == 0:
            return mark.end()
    return None


def _bare_addresses(phrase: list[_Token]) -> Iterator[Address]:
    """The addresses among words with no angle brackets: `jo@x (Jo)`, `Jo jo@x`, `jo @ x . y`."""
    runs: list[list[_Token]] = []
    after_gap = False
    for kind, text in phrase:
        if kind in ("space", "comment"):
            after_gap = True
            continue
        if runs and (not after_gap or text[0] in ".@" or runs[-1][-1][1][-1] in ".@"):
            runs[-1].append((kind, text))
        else:
            runs.append([(kind, text)])
        after_gap = False
    comment = next((text for kind, text in reversed(phrase) if kind == "comment"), "")
    words: list[str] = []
    for run in runs:
        written = "".join(text for _, text in run)
        if any(kind == "word" and "@" in text and not text.startswith("=?") for kind, text in run):
            yield Address(_decode(" ".join(words) or _QUOTED_PAIR.sub(r"\1", comment)), written)
            words, comment = [], ""
        elif len(runs) == 1 and (match := _ORDINARY.fullmatch(_decode(written.strip('"')))):
            # A whole mailbox in quotes or in an encoded word.
            bare, quoted_name, name, address = match.groups("")
            yield Address((quoted_name or name).strip(), bare or address)
        else:
            words.append(_display_name(run))


def _display_name(phrase: list[_Token]) -> str:
    pieces: list[str] = []
    for kind, text in phrase:
        if kind == "quoted":
            pieces.append(_QUOTED_PAIR.sub(r"\1", text[1:-1]))
        elif kind == "word":
            pieces.append(text)
        elif pieces and pieces[-1] != " ":
            pieces.append(" ")
    return "".join(pieces).strip()


def _keep_quoted(match: re.Match[str]) -> str:
    return match[1] or ""


def _decode(text: str) -> str:
    return (decode_words(text, Defects()) if "=?" in text else text).strip()
