"""Makes a message and its envelope of what came on stdin. It keeps the app's bytes, bugs and all."""

import getpass
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from email import utils

from mailrig_cli.sendmail.failures import Failure, Status
from mailrig_cli.sendmail.flags import Flags

_FIELD = re.compile(rb"([!-9;-~]+)[ \t]*:")
# The strict parser of newer Pythons gives up on a whole list for one odd address.
_LENIENTLY = {"strict": False} if getattr(utils, "supports_strict_parsing", False) else {}
_DOMAIN = "localhost"


@dataclass(frozen=True)
class Submission:
    sender: str
    recipients: list[str]
    data: bytes


@dataclass
class _Header:
    name: str
    raw: bytes

    @property
    def value(self) -> str:
        return self.raw.partition(b":")[2].replace(b"\r\n", b"").decode(errors="surrogateescape")


def read_submission(stdin: Iterable[bytes], flags: Flags) -> Submission:
    headers, body = _split(list(_lines(stdin, flags.ends_at_a_dot)))
    named = [each.value for each in _recipient_headers(headers)] if flags.reads_recipients else []
    if not (recipients := _addresses([*flags.recipients, *named])):
        raise Failure(Status.DATAERR, "The message has no recipient in To, Cc or Bcc.")
    user = f"{_user()}@{_DOMAIN}"
    sender = user if flags.sender is None else next(iter(_addresses([flags.sender])), "")
    needed = {
        "From": _mailbox(flags.name, sender or user),
        "Date": utils.formatdate(localtime=True),
        "Message-ID": utils.make_msgid(domain=_DOMAIN),
    }
    present = {each.name for each in headers}
    added = "".join(f"{name}: {value}\r\n" for name, value in needed.items() if name.lower() not in present)
    kept = [each.raw for each in headers if each.name not in ("bcc", "resent-bcc")]
    data = b"".join([*kept, added.encode(errors="surrogateescape"), b"\r\n", *body])
    return Submission(sender, recipients, data)


def with_crlf(line: bytes) -> bytes:
    return line.removesuffix(b"\n").removesuffix(b"\r") + b"\r\n"


def _lines(stdin: Iterable[bytes], ends_at_a_dot: bool) -> Iterator[bytes]:
    for line in map(with_crlf, stdin):
        if ends_at_a_dot and line == b".\r\n":
            return
        yield line


def _split(lines: list[bytes]) -> tuple[list[_Header], list[bytes]]:
    """The body starts after an empty line, or with the first line that is no header."""
    headers: list[_Header] = []
    is_mbox = len(lines) > 1 and lines[0].startswith(b"From ") and not _FIELD.match(lines[0])
    start = 1 if is_mbox and _FIELD.match(lines[1]) else 0
    for index, line in enumerate(lines[start:], start):
        if field := _FIELD.match(line):
            headers.append(_Header(field[1].decode().lower(), line))
        elif headers and line.startswith((b" ", b"\t")):
            headers[-1].raw += line
        else:
            return headers, lines[index + (line == b"\r\n") :]
    return headers, []


def _recipient_headers(headers: list[_Header]) -> list[_Header]:
    """A message that is sent on goes to those of its topmost Resent- block (RFC 5322 section 3.6.6)."""
    block: dict[str, _Header] = {}
    for header in headers:
        is_resent = header.name.startswith("resent-")
        if header.name in block or (block and not is_resent):
            break
        if is_resent:
            block[header.name] = header
    resent = [each for each in block.values() if each.name in ("resent-to", "resent-cc", "resent-bcc")]
    return resent or [each for each in headers if each.name in ("to", "cc", "bcc")]


def _addresses(lists: list[str]) -> list[str]:
    found = [address for each in lists for _, address in utils.getaddresses([each], **_LENIENTLY) if address]
    return list(dict.fromkeys(each if "@" in each else f"{each}@{_DOMAIN}" for each in found))


def _mailbox(name: str, address: str) -> str:
    if not name:
        return address
    # `formataddr` refuses an address that is not ASCII, so it is given only the name.
    readable = name.encode(errors="surrogateescape").decode(errors="replace")
    return f"{utils.formataddr((readable, '')).removesuffix('<>')}<{address}>"


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        # A container's user often has no name.
        return "nobody"
