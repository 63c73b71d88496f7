"""Reads a bounce that has no status fields, and tells it from mail that is no bounce."""

from email.message import Message

from mailrig_mail.reports import wording
from mailrig_mail.reports.anatomy import Report, field_text
from mailrig_mail.reports.causes import cause_of
from mailrig_mail.reports.codes import find_codes
from mailrig_mail.reports.findings import Finding, Kind, failure_kind, one_line
from mailrig_mail.reports.mentions import Recipients, addresses_in
from mailrig_mail.reports.passages import Passages
from mailrig_mail.reports.phrases import plain

# Not Auto-Submitted (RFC 3834 section 5), which bounces carry too.
_AUTO_REPLY_FIELDS = (b"x-autoreply", b"x-autorespond", b"x-autoresponder", b"x-vacation")
# Some of flufl.bounce's patterns are quadratic in the length of a line.
_FLUFL_LINES, _FLUFL_LINE_CHARS = 100, 200


def text_findings(report: Report, passages: Passages, recipients: Recipients) -> list[Finding]:
    # Exim's and Gmail's own list, which has no bystanders in it.
    listed = addresses_in(field_text(report.headers, b"x-failed-recipients"))
    if not listed and not _is_notice(report, passages):
        return []
    if listed:
        forwarded = [each for address in listed for each in passages.forwarded_to([address])]
        failed = list(dict.fromkeys(recipients.among(listed) + forwarded))
    else:
        failed = [each for each in passages.recipients if not passages.was_delivered(each)]
    if not failed and not passages.recipients:
        failed = recipients.if_unnamed(listed + passages.named)
    alone = len(failed) == 1 and len(set(listed or passages.named)) <= 1
    subject = field_text(report.headers, b"subject")
    findings = []
    for recipient in failed:
        reason = passages.reason_for(recipient, alone=alone) or _own_subject(subject)
        kind: Kind
        if report.is_receipt:
            kind = "refused"
        elif passages.is_warning:
            kind = "delayed"
        else:
            kind = failure_kind(reason, has_expired=passages.has_expired)
        findings.append(Finding(recipient, kind, one_line(reason)))
    return findings


def is_from_a_server(report: Report) -> bool:
    """Whether the headers are those of a mail server's notice, not a person's or an auto-responder's."""
    subject = plain(field_text(report.headers, b"subject"))
    if wording.AUTO_REPLY_SUBJECT.match(subject):
        return False
    if _is_from_daemon(report):
        return True
    return not _is_reply(report, subject) and bool(wording.FAILURE_SUBJECT.search(subject))


def _is_notice(report: Report, passages: Passages) -> bool:
    subject, words = plain(field_text(report.headers, b"subject")), plain(report.words)
    if report.is_receipt:
        return wording.SIEVE_REJECT.search(words) is not None
    has_code = bool(find_codes(report.words))
    if wording.AUTO_REPLY_SUBJECT.match(subject) or (not has_code and wording.CHALLENGE.search(words)):
        return False
    says_failed = bool(wording.FAILED.search(words)) or bool(wording.DELAYED.search(words))
    if not has_code and not says_failed and wording.DELIVERED.search(f"{subject} {words}"):
        return False
    has_reason = has_code or cause_of(report.words) in ("unknown_recipient", "mailbox_full")
    is_reply = _is_reply(report, subject)
    has_subject = not is_reply and bool(wording.FAILURE_SUBJECT.search(subject))
    if _is_from_daemon(report):
        if is_reply:
            return says_failed and (has_reason or bool(passages.recipients))
        return says_failed or has_reason or has_subject or _flufl_finds_failure(report)
    if is_reply:
        return False
    is_named = bool(passages.recipients)
    if has_subject:
        return (has_reason and (says_failed or is_named)) or (says_failed and is_named)
    is_automatic = report.headers.get(b"return-path") == b"<>" or b"auto-" in (
        report.headers.get(b"auto-submitted") or b""
    )
    return says_failed and is_named and ((has_code and is_automatic) or bool(wording.MACHINE.search(words)))


def _is_from_daemon(report: Report) -> bool:
    sender = plain(field_text(report.headers, b"from"))
    return report.report_type.endswith("delivery-status") or wording.DAEMON.search(sender) is not None


def _is_reply(report: Report, subject: str) -> bool:
    has_field = any(report.headers.get(name) is not None for name in _AUTO_REPLY_FIELDS)
    return has_field or wording.REPLY_SUBJECT.match(subject) is not None


def _own_subject(subject: str) -> str:
    """Sendmail gives its reason after the colon. Others put the original's subject there."""
    return subject if subject.lower().startswith("returned mail") else subject.partition(":")[0]


def _flufl_finds_failure(report: Report) -> bool:
    """For the wording of rare servers. It is easily persuaded, so only a daemon's mail is shown to it."""
    from flufl.bounce import scan_message

    # Without commas, since its last detector takes any ", a@b," for a bounce.
    lines = report.words.replace(",", " ").split("\n", _FLUFL_LINES)[:_FLUFL_LINES]
    message = Message()
    message["From"] = "mailer-daemon@invalid"  # One detector raises if there is none.
    message.set_payload(
        "\n".join(line[:_FLUFL_LINE_CHARS] for line in lines).encode("ascii", "replace").decode()
    )
    try:
        return bool(scan_message(message))
    except Exception:  # Its detectors trust their input. It has logged the error.
        return False
