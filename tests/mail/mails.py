"""Small messages for the tests to read."""

import base64

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reading.content import read_content

LIMITS = StructureLimits()
FROM = b"From: app@example.com\r\n"


def crlf(text):
    return (text if isinstance(text, bytes) else text.encode()).replace(b"\n", b"\r\n")


def mail(headers="", body=""):
    """`headers` has no final line end."""
    return FROM + (crlf(headers) + b"\r\n" if headers else b"") + b"\r\n" + crlf(body)


def multipart(subtype, *parts, boundary="cut"):
    """A part with its Content-Type. Each of `parts` is its headers, a blank line and its body."""
    body = "".join(f"--{boundary}\n{part}\n" for part in parts)
    return f'Content-Type: multipart/{subtype}; boundary="{boundary}"\n\n{body}--{boundary}--\n'


def read(raw):
    return read_content(raw if isinstance(raw, bytes) else FROM + crlf(raw), LIMITS)


def body_mail(subtype, body, subject="Hello"):
    headers = f"Subject: {subject}\nContent-Type: text/{subtype}; charset=utf-8"
    return mail(f"{headers}\nContent-Transfer-Encoding: base64", base64.encodebytes(body.encode()))


def read_html(html):
    return read(body_mail("html", html))
