"""The arguments of MAIL and RCPT."""

import pytest

from mailrig_ingest.paths import read_mail, read_rcpt


@pytest.mark.parametrize(
    "path",
    [
        "<@a.example,@b.example:jo@example.com>",
        "<@a.example:@b.example:jo@example.com>",
        "@a.example:jo@example.com",
    ],
)
def test_a_source_route_is_no_part_of_the_address(path):
    assert read_mail(f"FROM:{path}").address == read_rcpt(f"TO:{path}") == "jo@example.com"
