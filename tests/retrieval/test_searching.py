from datetime import UTC, datetime, timedelta

import pytest

from tests.harness.imap import Imap
from tests.harness.mail import letter

MAIL = (
    letter(
        "Invoice 7", "Please pay", From="Billing <pay@shop.example>", Date="Sun, 8 Mar 2026 23:30:00 -0800"
    ),
    letter("Grüße", "Your invoice", To="Ann Lee <ann@example.com>", X_Campaign="Früh", Message_ID="<a1@x>"),
    letter("Welcome", "x " * 2000, "<p>Con<b>firm</b> now</p>", Cc="bob@example.com", Date="someday"),
)


@pytest.fixture(scope="module")
def client(rig, gateway):
    with rig.new_org() as api, Imap(gateway.port("imap")) as client:
        client.ok(f"LOGIN {api.new_mailbox().id} {api.key}")
        for message, flags in zip(MAIL, (r"(\Seen paid) ", r"(\Flagged) ", ""), strict=True):
            client.append(message, flags)
        client.ok("SELECT INBOX")
        yield client


@pytest.mark.parametrize(
    ("keys", "numbers"),
    {
        "ALL": [1, 2, 3],
        "seen": [1],
        "UNSEEN UNFLAGGED UNDELETED": [3],
        "OR ANSWERED DRAFT": [],
        "OLD NOT NEW NOT RECENT": [1, 2, 3],
        "KEYWORD PAID": [1],
        "UNKEYWORD paid": [2, 3],
        "FROM billing": [1],
        'TO "ann lee"': [2],
        "CC bob@": [3],
        'CC ""': [3],
        "SUBJECT invoice": [1],
        'CHARSET utf-8 SUBJECT "GRÜSSE"': [2],
        "SUBJECT {7+}\r\nGrüße UNSEEN": [2],
        "BODY invoice": [2],
        'BODY "confirm now"': [3],
        'BODY ""': [1, 2, 3],
        'SUBJECT ".*"': [],
        "TEXT invoice": [1, 2],
        'TEXT "x-campaign: früh"': [2],
        "HEADER x-campaign FRÜH": [2],
        'NOT HEADER X-Campaign ""': [1, 3],
        "HEADER Message-ID <a1@x>": [2],
        "LARGER 3000": [3],
        "SMALLER 3000 2:*": [2],
        "1,3,9": [1, 3],
        ",".join(map(str, range(1, 400, 2))): [1, 3],
        "SENTON 8-Mar-2026": [1],
        'OR SENTBEFORE 8-Mar-2026 SENTSINCE "09-mar-2026"': [],
        "OR (SEEN HEADER Date 2026) (NOT (OR 1 2))": [1, 3],
    }.items(),
)
def test_each_key(client, keys, numbers):
    assert client.search(f"SEARCH {keys}") == numbers


def test_dates_of_arrival_are_days_in_utc(client):
    arrived = datetime.strptime(client.fetch("FETCH 1 FAST")[1]["INTERNALDATE"].decode(), "%d-%b-%Y %X %z")
    today, tomorrow = (f"{arrived.astimezone(UTC) + timedelta(days):%d-%b-%Y}" for days in (0, 1))

    assert client.search(f"SEARCH 1 ON {today} SINCE {today} BEFORE {tomorrow}") == [1]
    assert client.search(f"SEARCH 1 OR BEFORE {today} OR SINCE {tomorrow} ON {tomorrow}") == []


def test_uid_search_takes_both_kinds_of_set_and_gives_uids(client):
    uids = [each["UID"] for each in client.fetch("FETCH 1:* UID").values()]

    assert client.search(f"UID SEARCH 1:2 UID {uids[1]}:*") == [uids[1]]
    assert client.search(f"SEARCH UID {uids[2]}") == [3]


def test_the_deepest_and_the_longest_search_are_answered_and_more_is_refused(client):
    assert client.search("SEARCH " + "NOT " * 63 + "SUBJECT invoice") == [2, 3]
    assert client.search("SEARCH " + "BODY a " * 500) == [1]
    for keys in ("NOT " * 64 + "ALL", "(" * 100_000, "ALL " * 501):
        assert client.refusal(f"SEARCH {keys}") == "BAD A search may have at most 500 keys, nested 64 deep"


def test_a_search_that_cannot_be_read_says_why(client):
    assert client.refusal("SEARCH CHARSET KOI8-R ALL").startswith("NO [BADCHARSET (UTF-8 US-ASCII")
    assert client.refusal("SEARCH SINCE 31-Feb-2026") == "BAD A date has the form 8-Mar-2026"
    assert client.refusal("SEARCH X-GM-RAW a") == "BAD X-GM-RAW is no search key of IMAP4rev1"
    assert client.search("SEARCH KEYWORD =20") == client.search('SEARCH HEADER Message-ID "a\0"') == []
