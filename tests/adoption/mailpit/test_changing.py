"""Marking, tagging and deleting, and the events that tell of them, beside Mailpit."""

import json

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    SEARCH,
    TAGS,
    anything,
    documented,
    named,
    unexcused,
)
from tests.adoption.mailpit.mails import MAILS
from tests.harness.mailpit import next_event

CHANGES = [
    ("PUT", MESSAGES, {"IDs": ["<plain>", "<nested>", "nosuchid"], "Read": True}),
    ("PUT", MESSAGES, {"ids": ["<plain>"], "read": False, "search": None}),
    ("PUT", MESSAGES, {"Search": "has:attachment", "Read": True}),
    ("PUT", MESSAGES, {"IDs": ["<plain>"], "Search": "invoice"}),
    ("PUT", MESSAGES, {"IDs": [], "Read": True}),
    ("PUT", MESSAGES, None),
    ("PUT", MESSAGES, b"{"),
    ("PUT", MESSAGES, {"IDs": "<plain>"}),
    ("PUT", MESSAGES, {}),
    (
        "PUT",
        TAGS,
        {"IDs": ["<files>", "<alternative>"], "Tags": ["zeta", " two  words ", "Alpha", "alpha", "", "a,b"]},
    ),
    ("PUT", TAGS, {"Tags": ["for nobody"]}),
    ("PUT", f"{TAGS}/two words", {"Name": "three more words"}),
    ("PUT", f"{TAGS}/blind", {"Name": "seen"}),
    ("PUT", f"{TAGS}/ZETA", {"Name": "Zeta"}),
    ("PUT", f"{TAGS}/Zeta", {"Name": "Zeta"}),
    ("PUT", f"{TAGS}/Zeta", {"Name": "billing"}),
    ("PUT", f"{TAGS}/Zeta", {"Name": " "}),
    ("PUT", f"{TAGS}/unknown", {"Name": "known"}),
    ("DELETE", f"{TAGS}/alpha", None),
    ("DELETE", f"{TAGS}/unknown", None),
    ("PUT", TAGS, {"IDs": ["<plain>"], "Tags": []}),
    ("DELETE", MESSAGES, {"IDs": ["<only Bcc>", "<latin-1>"]}),
    ("DELETE", MESSAGES, {"IDs": ["nosuchid"]}),
    ("DELETE", SEARCH, None),
    ("DELETE", f"{SEARCH}?query=tag:zeta", None),
    ("DELETE", f"{SEARCH}?query=no-such-word", None),
    ("DELETE", MESSAGES, {"IDs": []}),
]


def test_marking_tagging_and_deleting(pair):
    for method, path, body in CHANGES:
        path, _, query = path.partition("?query=")
        pair.same(method, path, body, **({"query": query} if query else {}))
        for listing in (MESSAGES, TAGS):
            assert unexcused(*pair.answers("GET", listing)) == [], (method, path, body)
    assert pair.same("GET", MESSAGES)["json"]["total"] == 0


def test_where_changes_differ(pair):
    pair.same("PUT", TAGS, {"IDs": ["<files>"], "Tags": ["größe/2"]})
    tags = [each["json"]["Tags"] for each in pair.answers("GET", "/api/v1/message/<files>")]
    assert tags == [["gr e 2"], ["größe/2"]]
    assert documented("Tags")

    assert [each["status"] for each in pair.answers("DELETE", MESSAGES, {"IDs": "<plain>"})] == [200, 400]
    assert [each["json"]["total"] for each in pair.answers("GET", MESSAGES)] == [0, len(MAILS)]
    assert documented("Deleting")


def test_the_websocket(empty):
    def both(*kinds):
        theirs, ours = (
            json.loads(named(json.dumps(next_event(each, *kinds)).encode(), ids))
            for each, ids in zip(sockets, empty.ids, strict=True)
        )
        assert unexcused(theirs, ours, ("Info", "Version$", anything)) == []
        return ours["Type"]

    with empty.sides[0].events() as theirs, empty.sides[1].events() as ours:
        sockets = (theirs, ours)
        # Mailpit takes a socket on only after its handshake.
        theirs.ping().wait()
        for name in ("plain", "nested"):
            empty.deliver(name, *MAILS[name])
            both("new")
            both("stats")
        for kind, method, path, body in [
            ("update", "GET", "/api/v1/message/<plain>", None),
            ("update", "PUT", MESSAGES, {"IDs": ["<plain>"], "Read": False}),
            ("update", "PUT", TAGS, {"IDs": ["<nested>"], "Tags": ["b", "a"]}),
            ("delete", "DELETE", MESSAGES, {"IDs": ["<plain>"]}),
            ("truncate", "DELETE", MESSAGES, None),
            ("truncate", "DELETE", MESSAGES, None),
        ]:
            empty.same(method, path, body)
            assert both("new", "update", "delete", "truncate", "prune") == kind
