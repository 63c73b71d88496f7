"""Parts a report's own words from the original that it quotes."""

import re

from mailrig_contracts.patterns import regex
from mailrig_mail.reports import wording
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.phrases import phrases, plain

_MAX_LINES, _MAX_LINE_CHARS = 4000, 2000

# A line that announces the original.
_MARKER = phrases(r"""
    ^\W*(?:the |your |start of )?(?:original|returned|unsent) (?:e?-?mail|message)(?: headers?| text)?\W*$
    ^\W*(?:begin )?(?:undelivered|forwarded|bounced) message\W*$
    (?:original|returned|unsent) (?:mail|message)~(?:follows?|below|is following)\W*$
    ^\W*(?:message|mail)? ?(?:headers?|text|contents?|body)(?: of (?:the |your )?message)? follows?\W*$
    (?:this is|below (?:this|the next) line is|below is|here is|included is|following is) a copy of
    ^\W*(?:a )?copy of (?:the|your)~message~(?:follows|below)|here is your returned mail|^\W*old message:
    ^\W*the headers? of the original message|your message reads|^\W*original (?:message )?headers?\W*$
    ^content-type: ?(?:message/(?:rfc822|global(?!-d))|text/rfc822-headers)
    ^\W*(?:ursprüngliche nachricht|originalnachricht|message d'origine|message original|mensaje original)\W*$
    ^\W*(?:messaggio originale|mensagem original|исходное сообщение|元のメッセージ|原始邮件)\W*$
    ^(?:on|am|le) .{5,120} (?:wrote|schrieb|a écrit) ?:$
""")
_TRACE_FIELD = regex(
    r"[ \t]*+(?:received: *+(?:from|by|\()|(?:return-path|dkim-signature|arc-seal|delivered-to):)",
    re.IGNORECASE,
)
_SUMMARY_FIELD = regex(
    r"[ \t]*+(?:from|to|cc|bcc|subject|date|sent|reply-to|sender|sender address|message-id|mime-version"
    r"|von|an|betreff|gesendet|de|à|objet|para|asunto|件名|差出人|主 ?题)[ \t]*+[:：]",
    re.IGNORECASE,
)
_STATUS_FIELD = regex(
    r"[ \t]*+(?:(?:final|original)-recipient|reporting-mta|action|status) *:", re.IGNORECASE
)
# Sendmail's transcript marks its commands with ">>>".
_QUOTED_LINE = regex(r"[ \t]*+(?:>(?!>> )|\|\s)")
_REASON_LABEL = regex(r"\W*+(?:because|reason|error|diagnostic|the following|was |has |did |could |message )")


def split_quote(text: str) -> tuple[str, str]:
    """The report's own words, without any summary of the original's headers, and the quoted original."""
    lines = [line[:_MAX_LINE_CHARS] for line in text.split("\n", _MAX_LINES)[:_MAX_LINES]]
    own: list[str] = []
    at = 0
    while at < len(lines):
        line = lines[at]
        if _TRACE_FIELD.match(line) or _MARKER.search(plain(line[:200])):
            break
        if not _SUMMARY_FIELD.match(line):
            if not _QUOTED_LINE.match(line):
                own.append(line)
            at += 1
            continue
        end, fields = _end_of_summary(lines, at)
        if fields > 1 and not _report_resumes(lines[end : end + 8]):
            break
        at = end
    return "\n".join(own), "\n".join(lines[at:])


def _end_of_summary(lines: list[str], start: int) -> tuple[int, int]:
    """Where a run of header fields ends, and how many it has."""
    fields, indent = 0, 0
    for at in range(start, len(lines)):
        line = lines[at]
        depth = len(line) - len(line.lstrip())
        if _SUMMARY_FIELD.match(line):
            fields, indent = fields + 1, depth
        elif line[:2].lower() == "x-" or line[:8].lower() == "content-":
            indent = 0
        elif not line.strip() or (depth <= indent and not lines[at - 1].rstrip().endswith((",", ";"))):
            return at, fields
    return len(lines), fields


def _report_resumes(lines: list[str]) -> bool:
    """Exchange and Domino put the summary in mid-sentence: "Your message ... did not reach"."""
    following = [line for line in lines if line.strip()]
    if not following:
        return False
    if _STATUS_FIELD.match(following[0]):
        return True
    first = plain(following[0])
    if not (_REASON_LABEL.match(first) or first.endswith(":")):
        return False
    opening = "\n".join(following[:3])
    return bool(wording.FAILED.search(plain(opening)) or wording.DELAYED.search(first) or find_codes(opening))
