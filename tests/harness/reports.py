"""Reports as other servers write them."""


def _report(report_type, machine_part, fields, original):
    lines = [
        "From: Mail Delivery System <mailer-daemon@mx.example.com>",
        "Subject: Report",
        f"Content-Type: multipart/report; report-type={report_type}; boundary=part",
        *("", "--part", "", "This is a report about your message."),
        *("--part", f"Content-Type: message/{machine_part}", "", *fields),
        *("", "--part", "Content-Type: message/rfc822", "", ""),
    ]
    return "\r\n".join(lines).encode() + original + b"\r\n--part--\r\n"


def bounce(recipient, status="5.1.1", action="failed", original=b"Subject: Hello\r\n"):
    fields = ["Reporting-MTA: dns; mx.example.com", "", f"Final-Recipient: rfc822; {recipient}"]
    return _report(
        "delivery-status", "delivery-status", [*fields, f"Action: {action}", f"Status: {status}"], original
    )


def complaint(original):
    return _report("feedback-report", "feedback-report", ["Feedback-Type: abuse", "Version: 1"], original)
