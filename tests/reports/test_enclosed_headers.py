"""Where the original's headers are looked for."""

import base64

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reports.reading import enclosed_headers
from tests.reports.reports import DAEMON, ORIGINAL, multipart, part


def enclosed(*parts):
    return enclosed_headers((DAEMON + multipart("multipart/mixed", *parts)).encode(), StructureLimits())


@pytest.mark.parametrize(
    "media_type",
    [
        "message/rfc822",
        "text/rfc822-headers",
        "message/global-headers",
        "message/feedback-report",
        "text/plain",
    ],
)
def test_an_enclosure_is_decoded(media_type):
    assert b"X-Token: t0k3n" in enclosed(
        part(media_type, base64.b64encode(ORIGINAL.encode()).decode(), "base64")
    )


def test_a_quote_in_html_is_read_as_text():
    assert b"Message-ID: <t0k3n@x>" in enclosed(part("text/html", "<p>Message-ID: &lt;t0k3n&#64;x&gt;</p>"))


def test_only_the_start_of_each_part_is_kept():
    found = enclosed(part("text/plain", "x" * 500_000), part("message/rfc822", ORIGINAL))
    assert b"t0k3n" in found
    assert len(found) < 66 * 1024
