"""Divides a report's prose among the addresses that it speaks of."""

import re
from dataclasses import dataclass, field

from mailrig_contracts.patterns import regex
from mailrig_mail.reports import wording
from mailrig_mail.reports.anatomy import Report, field_text
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.findings import most_telling
from mailrig_mail.reports.mentions import Recipients, addresses_in
from mailrig_mail.reports.phrases import phrases, plain

_MAX_PASSAGES = 500
_ROLE = regex(r"(?:postmaster|mailer-daemon|abuse|support|help(?:desk)?|admin\w*|no-?reply)@")
# An address after these words is not one that failed.
_BYSTANDER = regex(
    r"\b(?:mail from|(?<!ted )(?<!ded )from|sender|message[- ]id|contact|write to|send mail to|reply to)"
    r"[ :<]{1,4}+[^\s@]{1,128}+@[^\s,;]++",
    re.IGNORECASE,
)
_FORWARDED = phrases(r"(?:generated|expanded|forwarded|redirected) (?:from|by)|alias (?:of|for)")
_NAME_ALONE = regex(
    r"(?:^\W*+|<|(?:user|recipient|mailbox)\W{1,3}+)([\w.+-]{1,64}+)(?:>|\W*+$| ++\()", re.IGNORECASE
)
_ENDS_IN_CODE = regex(r"\b[45](?:\d\d|\.\d\.\d+)\s*$")
# Where Exchange and Gmail stop giving the reason, and start to list all that it could have been.
_ADVICE = regex(r"how to fix it|more info for email admins|possible (?:causes|reasons)", re.IGNORECASE)


@dataclass(slots=True)
class _Passage:
    addresses: list[str]
    recipients: list[str]
    # The line that introduces its list, such as "Delivered to:".
    heading: str = ""
    lines: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "\n".join(self.lines)

    @property
    def is_bare(self) -> bool:
        """An item in a list of addresses, whose reason follows the list."""
        return len(self.lines) == 1 and len(self.lines[0].split()) <= 2 and not find_codes(self.lines[0])


class Passages:
    """A passage runs from the line that names an address to the line that names another."""

    def __init__(self, report: Report, recipients: Recipients) -> None:
        self._recipients = recipients
        self._words = report.words
        # One passage may name every recipient, and is read once.
        self._reasons: dict[tuple[tuple[int, ...], bool], str] = {}
        self._parties = {
            address
            for headers, name in (
                (report.headers, b"to"),
                (report.headers, b"from"),
                (report.original, b"from"),
            )
            for address in addresses_in(field_text(headers, name))
        }
        self._preamble, *self._passages = self._divide(by_local_part=False)
        if not self._passages:
            self._preamble, *self._passages = self._divide(by_local_part=True)
        self.named = [address for passage in self._passages for address in passage.addresses]
        self.recipients = list(
            dict.fromkeys(each for passage in self._passages for each in passage.recipients)
        )
        words = plain(report.words)
        # What follows a colon is the original's subject.
        subject = plain(field_text(report.headers, b"subject")).partition(":")[0]
        is_delayed = wording.DELAYED.search(words) or (
            wording.DELAY_SUBJECT.search(subject) and not find_codes(report.words).reply.startswith("5")
        )
        self.is_warning = bool(is_delayed) and not wording.FINAL.search(words)
        self.has_expired = wording.EXPIRED.search(plain(self._preamble.text)) is not None

    def forwarded_to(self, addresses: list[str]) -> list[str]:
        """The recipients for which the prose says that these addresses stood."""
        for passage in self._passages:
            if any(each in passage.addresses for each in addresses) and passage.recipients:
                return passage.recipients if len(passage.recipients) == 1 else []
        return []

    def was_delivered(self, recipient: str) -> bool:
        """Whether the report names the recipient only to say that all went well."""
        own = self._about(recipient)
        return bool(own) and all(map(self._is_success, own))

    def reason_for(self, recipient: str, *, alone: bool) -> str:
        """`alone` says that the report is about nobody else, so that all of it applies."""
        own = tuple(self._about(recipient))
        if (own, alone) not in self._reasons:
            self._reasons[own, alone] = self._reason(own, alone)
        return self._reasons[own, alone]

    def _about(self, recipient: str) -> list[int]:
        return [at for at, passage in enumerate(self._passages) if recipient in passage.recipients][:8]

    def _reason(self, own: tuple[int, ...], alone: bool) -> str:
        texts = [self._with_list_reason(at) for at in own]
        coded = [paragraph for text in texts for paragraph in _coded_paragraphs(text)]
        if alone:
            coded += _coded_paragraphs(self._words)
        headings = [self._passages[at].heading for at in own]
        prose = [*texts, *headings, self._preamble.text, *([self._words] if alone else [])]
        return most_telling([*coded[:6], *(_ADVICE.split(text, 1)[0] for text in prose)])

    def _is_success(self, at: int) -> bool:
        own = self._passages[at].text[:1000].partition("\n\n")[0]
        if find_codes(own):
            return False
        return _says_delivered(own) or _says_delivered(self._passages[at].heading)

    def _with_list_reason(self, at: int) -> str:
        own = self._passages[at]
        last = next((each for each in self._passages[at:] if not each.is_bare), own)
        if last is own or len(last.lines[0].split()) > 2:
            return own.text
        return "\n".join([*own.lines, *last.lines[1:]])

    def _divide(self, *, by_local_part: bool) -> list[_Passage]:
        passages = [_Passage([], [])]
        for line in self._words.split("\n"):
            addresses, recipients = self._named_in(line, by_local_part)
            current = passages[-1]
            if (addresses or recipients) and not _continues(current, line, addresses, recipients):
                if len(passages) > _MAX_PASSAGES:
                    break
                passages.append(current := _Passage([], [], _take_heading(current)))
            current.addresses += [each for each in addresses if each not in current.addresses][
                : 50 - len(current.addresses)
            ]
            current.recipients += [each for each in recipients if each not in current.recipients]
            current.lines.append(line)
        return passages

    def _named_in(self, line: str, by_local_part: bool) -> tuple[list[str], list[str]]:
        if by_local_part:
            name = _NAME_ALONE.search(line)
            return [], self._recipients.with_local_part(name[1].rstrip(".")) if name else []
        addresses = [
            address
            for address in addresses_in(_BYSTANDER.sub(" ", line) if "@" in line else "")
            if self._recipients.among([address]) or not (address in self._parties or _ROLE.match(address))
        ]
        return addresses, self._recipients.among(addresses)


def _continues(passage: _Passage, line: str, addresses: list[str], recipients: list[str]) -> bool:
    if not (passage.addresses or passage.recipients):
        return False
    if recipients:
        is_same = all(each in passage.recipients for each in recipients)
        return is_same or (not passage.recipients and _FORWARDED.search(line.lower()) is not None)
    if addresses[0] in passage.addresses:
        return True
    # A stranger's address starts a passage where it starts a line or a paragraph, not within a reply.
    last = passage.lines[-1]
    is_wrapped = _indent(line) > _indent(passage.lines[0]) or _ENDS_IN_CODE.search(last[-20:]) is not None
    return bool(last.strip()) and (is_wrapped or "@" not in "".join(line.split()[:1]))


def _take_heading(previous: _Passage) -> str:
    """The heading of the passage that follows, which must not pass for the reason of this one."""
    if len(previous.lines) == 1 and previous.heading:
        return previous.heading
    at = next((at for at in reversed(range(len(previous.lines))) if previous.lines[at].strip()), None)
    if at is None or not previous.lines[at].rstrip().endswith((":", "--")) or "@" in previous.lines[at]:
        return ""
    heading = previous.lines[at]
    if at and previous.addresses:
        del previous.lines[at:]
    return heading


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _coded_paragraphs(text: str) -> list[str]:
    """The paragraphs that quote a server, those with a specific code first."""
    coded = [(codes, each.strip("\n")) for each in _paragraphs(text) if (codes := find_codes(each))]
    return [each for _, each in sorted(coded, key=lambda pair: not pair[0].detail)][:4]


def _paragraphs(text: str) -> list[str]:
    """One of many lines, as HTML gives, is taken from just before its first code."""
    paragraphs = []
    for paragraph in text[:16000].split("\n\n"):
        lines = paragraph.split("\n")
        if len(lines) > 8:
            first = next((at for at, line in enumerate(lines) if find_codes(line)), 0)
            paragraph = "\n".join(lines[max(0, first - 1) : first + 7])
        paragraphs.append(paragraph)
    return paragraphs


def _says_delivered(text: str) -> bool:
    words = plain(text)
    return bool(wording.DELIVERED.search(words)) and not wording.NEGATED_DELIVERY.search(words)
