"""Builds invented reports. All of them are model-labelled."""

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reports.reading import read_report

ANN, BOB = "ann@example.org", "bob@example.org"
ORIGINAL = f"From: app@example.com\nTo: {ANN}, {BOB}\nX-Token: t0k3n\n\nMailbox full? 550 5.7.1 spam\n"
DAEMON = "From: MAILER-DAEMON@example.net\nTo: app@example.com\nSubject: Delivery report\n"


def part(media_type, body, encoding="8bit"):
    return f"Content-Type: {media_type}\nContent-Transfer-Encoding: {encoding}\n\n{body}"


def multipart(media_type, *parts, boundary="b"):
    body = "".join(f"--{boundary}\n{each}\n" for each in parts)
    return f"Content-Type: {media_type}; boundary={boundary}\n\n{body}--{boundary}--\n"


def group(recipient=ANN, action="failed", status="5.1.1", diagnostic=None, original=None):
    fields = {
        "Original-Recipient": original and f"rfc822;{original}",
        "Final-Recipient": recipient and f"rfc822; {recipient}",
        "Action": action,
        "Status": status,
        "Diagnostic-Code": diagnostic and f"smtp; {diagnostic}",
    }
    return "".join(f"{name}: {value}\n" for name, value in fields.items() if value)


def dsn(*groups, words="This is a report.", status_part=None):
    fields = "\n".join(["Reporting-MTA: dns; mx.example.net\n", *groups])
    return multipart(
        "multipart/report; report-type=delivery-status",
        part("text/plain", words),
        status_part or part("message/delivery-status", fields),
        part("message/rfc822", ORIGINAL),
    )


def arf(feedback_type="abuse", fields="", to=ANN):
    return multipart(
        "multipart/report; report-type=feedback-report",
        part("text/plain", "This is a feedback report."),
        part("message/feedback-report", f"Feedback-Type: {feedback_type}\nVersion: 1\n{fields}"),
        part("message/rfc822", f"From: app@example.com\nTo: {to}\n\nHello"),
    )


def read(message, *recipients):
    return read_report(message.encode(), recipients, StructureLimits())


def kinds(message, *recipients):
    return {finding.recipient: finding.kind for finding in read(message, *recipients)}
