"""A filter that is misspelt, or has another tool's name, must not match all mail."""

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter, shared


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ("sentTo", "use to"),
        ("TO", "use to"),
        ("too", "use to"),
        ("to[]", "use to"),
        ("to.address", "use to"),
        ("recipient", "use to"),
        ("sentFrom", "use from"),
        ("form", "use from"),
        ("subjet", "use subject"),
        ("Subject", "use subject"),
        ("subjectContains", "use subject"),
        ("filter[subject]", "use subject"),
        ("sub_address", "use subaddress"),
        ("tag", "use subaddress"),
        ("received_after", "use receivedAfter"),
        ("recievedAfter", "use receivedAfter"),
        ("since", "use receivedAfter"),
        ("timestamp_from", "use receivedAfter"),
        ("receivedBefore", "use q=before:"),
        ("inboxId", "use mailbox"),
        ("timeout", "use wait"),
        ("offset", "use cursor"),
        ("messageId", "/api/messages/{emailId}/content"),
        ("body", "use q"),
        ("unread", "use q=is:unread"),
    ],
)
def test_a_stray_filter_is_refused_and_the_right_one_named(mailbox, given, advice):
    error = refused(mailbox.query(**{given: "x"}), 400)

    assert error.startswith(f"{given}: ")
    assert advice in error


def test_other_parameters_stay_harmless(mailbox):
    mailbox.receive(letter())
    names = [
        "_",
        "t",
        "ts",
        "v",
        "r",
        "cb",
        "timestamp",
        "time",
        "cacheBuster",
        "nocache",
        "utm_source",
        "7",
        "é",
    ]

    assert (
        len(
            ok(mailbox.api.get("/api/messages", params={"mailbox": mailbox.id} | dict.fromkeys(names, "1")))[
                "messages"
            ]
        )
        == 1
    )


def test_a_query_has_a_bounded_number_of_parameters(mailbox):
    assert refused(mailbox.query(**{f"z{n}": "1" for n in range(50)}), 400).endswith("at most 50 parameters")


@pytest.mark.parametrize("query", ["to=", "from=%20", "subaddress=", "to=a@example.com&to=b@example.com"])
def test_an_empty_or_contradictory_filter_is_refused(mailbox, query):
    error = refused(mailbox.api.get(f"/api/messages?mailbox={mailbox.id}&{query}"), 400)

    assert error.startswith(query.partition("=")[0])


def test_the_dialects_name_their_own_filters(api, mailbox):
    testmail = api.get("/api/json", params={"apikey": api.key, "namespace": mailbox.id, "tagPrefix": "x"})
    mailbaby = api.get("/mail/log", params={"sentTo": "a@example.com"})

    assert ok(testmail, 400)["message"].endswith("use tag_prefix")
    assert ok(mailbaby, 400)["message"].endswith("use to")


def test_the_reported_international_domain_is_found(mailbox):
    mailbox.receive(shared("samples/reported/idn-filter.eml").read_bytes())

    assert len(mailbox.messages(to="ann@bücher.example")) == 1
