"""The search language, beside Mailpit."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    SEARCH,
    documented,
    unexcused,
)
from tests.adoption.mailpit.mails import MAILS

SEARCHES = r"""
invoice | INVOICE | voic | invoice march | "your invoice"
"invoice your" | "your invoice | in"voi"ce | -invoice | !invoice
"hello world" | "hello, world" | hello, | "(March)" | it's | 100% | due_now
- | ! | "" | , | -, | re:invoice | a.*b
grüße | 東京 | привет | 🎉 | café
"crème, in a line that is broken" | report | "2026.pdf" | größe.gif | nothing
preheader | reset-password | https://app.example/go | "code is 481 516"
unseen | alert | dan@hidden | ann@example.com
from:app@example.com | from:jürgen | FROM:APP | -from:app | from:"Jürgen Müller" | from: | from:nobody
to:ann | to:"Ann Lee" | to:<bob@example.org> | to:ann+signup | to:山田
to:carol | to:eve | -to:ann | to: | to:""
cc:carol | cc:ann | -cc:carol | bcc:dan | bcc:eve
bcc:gus | bcc:ann | -bcc:hidden | reply-to:help | -reply-to:help
addressed:carol | addressed:help | addressed:eve | -addressed:example.com | "to:Ann Lee"
subject:invoice | subject:"both bodies" | subject:"(March), no"
subject:hello | -subject:file | subject: | subject:Grüße
message-id:invoice-7 | message-id:<invoice-7@app.example> | -message-id:invoice | message-id:
tag:billing | tag:"needs review" | tag:needs | tag:signup
tag:eu | tag:blind | -tag:billing | tag: | tag:none
is:read | is:unread | -is:read | !is:unread | is:tagged
-is:tagged | IS:READ | is:other | is: | is:unread to:ann -tag:eu
has:attachment | has:attachments | -has:attachment | has:inline | has:inlines | -has:inline | has:other
larger:10K | larger:10kb | larger:0.01M | smaller:10000
-larger:10k | -smaller:10k | larger:huge | smaller:
after:2001-02-03 | after:2099/02/03 | before:2001-02-03
before:2099-02-03 | -before:2001-02-03 | -after:2001-02-03
before:02/03/2001 | before:"Feb 3, 2001"
before:"3 February 2001" | before:"2001/02/03 14:30" | before:20010203
before:981210600 | before:1000000000 | before:1000000000000 | before:2001
before:2001-02-03T04:05:06Z | after:soon | before:soon | after:
"""


def test_every_search_term(pair):
    pair.same("PUT", MESSAGES, {"IDs": ["<plain>", "<files>"], "Read": True})
    terms = [term for line in SEARCHES.strip().split("\n") for term in line.split(" | ")]

    answers = {term: pair.answers("GET", SEARCH, query=term) for term in terms}

    assert {term: found for term, both in answers.items() if (found := unexcused(*both))} == {}
    assert len({ours["json"]["messages_count"] for _, ours in answers.values()}) > 6


def test_a_date_is_read_in_the_given_time_zone(pair):
    in_two_hours = f'"{datetime.now(UTC) + timedelta(hours=2):%Y-%m-%d %H:%M}"'

    counts = [
        pair.same("GET", SEARCH, query=f"after:{in_two_hours}", tz=zone)["json"]["messages_count"]
        for zone in ("UTC", "Asia/Tokyo", "America/Lima")
    ]

    assert counts == [0, len(MAILS), 0]
    for zone in ("No/Where", "../etc", ""):
        pair.same("GET", SEARCH, query=f"after:{in_two_hours}", tz=zone)


@pytest.mark.parametrize(
    ("name", "query", "counts"),
    [
        ("Search finds more", "subject:GRÜßE", [0, 1]),
        ("Search finds more", '"the text"', [0, 1]),
        ("Search finds less", "inv_ice", [1, 0]),
        ("Search finds less", "invo%ce", [1, 0]),
        ("Search finds less", "from:address", [len(MAILS), 0]),
    ],
)
def test_where_searches_differ(pair, name, query, counts):
    assert [each["json"]["messages_count"] for each in pair.answers("GET", SEARCH, query=query)] == counts
    assert documented(name)
