"""HTML with the parts that it shows."""

import base64

from tests.mail.mails import FROM, crlf, multipart


def related(html, *parts):
    """Each of `parts` is its headers and its bytes."""
    parts = (("Content-Type: text/html; charset=utf-8", html.encode()), *parts)
    encoded = (
        f"{headers}\nContent-Transfer-Encoding: base64\n\n{base64.encodebytes(data).decode()}"
        for headers, data in parts
    )
    return FROM + crlf(multipart("related", *encoded))
