"""Free-text bounces, and mail that only looks like one."""

from pathlib import Path

import pytest

from tests.reports.reports import kinds


def cases():
    for path in sorted((Path(__file__).parent / "invented").glob("*.txt")):
        for case in ("\n" + path.read_text()).split("\n==== ")[1:]:
            title, _, message = case.partition("\n")
            name, labels = title.split(" | ")
            expected = dict(label.replace("=", "@example.org=").split("=") for label in labels.split())
            yield pytest.param(message, expected, id=name)


@pytest.mark.parametrize("line_end", ["\n", "\r\n"], ids=["lf", "crlf"])
@pytest.mark.parametrize(("message", "expected"), list(cases()))
def test_a_report_counts_for_those_it_is_about(message, expected, line_end):
    found = kinds(message.replace("\n", line_end), *expected)
    assert found == {recipient: kind for recipient, kind in expected.items() if kind != "-"}
