"""The same mail goes to Mailpit and to mailrig, and their answers are compared."""

import base64
import json
import re
import smtplib
import socket
from datetime import UTC, datetime, timedelta

import pytest

from tests.adoption.mailpit.comparing import (
    Pair,
    anything,
    documented,
    is_with_headers_added,
    named,
    unexcused,
)
from tests.adoption.mailpit.mails import ANN, GIF, MAILS
from tests.harness.mail import letter, shared
from tests.harness.mailpit import Pit, mailpit, next_event
from tests.harness.processes import Run
from tests.harness.site import Site
from tests.harness.spamd import spamd

MESSAGES, SEARCH, TAGS = "/api/v1/messages", "/api/v1/search", "/api/v1/tags"
SOURCE = ("Source", "^bytes$", is_with_headers_added)


@pytest.fixture(scope="module")
def gateway(outbound, start_for_module):
    return start_for_module(Run(outbound, "gateway", link_check_allow_private=True))


@pytest.fixture(scope="module")
def servers(outbound, gateway, relay):
    to_relay = {"MP_SMTP_RELAY_HOST": "127.0.0.1", "MP_SMTP_RELAY_PORT": str(relay.port)}
    with (
        outbound.new_org() as api,
        Pit.of(api.new_mailbox(), gateway) as ours,
        mailpit("--allow-internal-http-requests", login=ours.login, **to_relay) as theirs,
    ):
        yield theirs, ours


@pytest.fixture
def empty(servers):
    (pair := Pair(*servers)).same("DELETE", MESSAGES)
    pair.same("PUT", "/api/v1/chaos", {})
    return pair


@pytest.fixture
def pair(empty):
    for name, (message, recipients) in MAILS.items():
        empty.deliver(name, message, recipients)
    return empty


def compare_whole(pair, name, excuses=()):
    path = f"/api/v1/message/<{name}>"
    message = pair.same("GET", path, excuses=excuses)["json"]
    for each in (f"{path}/headers", f"/view/<{name}>.html", f"/view/<{name}>.txt"):
        pair.same("GET", each, excuses=excuses)
    # Each side is asked for a file by the number that it gave.
    files = [[*each["json"]["Inline"], *each["json"]["Attachments"]] for each in pair.answers("GET", path)]
    for same_file in zip(*files, strict=True):
        theirs, ours = (
            pair.answers("GET", f"{path}/part/{file['PartID']}")[side] for side, file in enumerate(same_file)
        )
        assert unexcused(theirs, ours, *excuses) == []
    return message


@pytest.mark.parametrize("name", MAILS)
def test_a_message_by_every_route(empty, name):
    empty.deliver(name, *MAILS[name])
    empty.same("GET", MESSAGES)

    message = compare_whole(empty, name)

    empty.same("GET", f"/api/v1/message/<{name}>/raw", excuses=[SOURCE], dl=1)
    for number in ("0", "1", "1.1", "1.3", "3", "9", "x"):
        empty.same("GET", f"/api/v1/message/<{name}>/part/{number}")
    for file in message["Attachments"]:
        thumbnail = (
            "Thumbnails",
            "^(bytes|disposition)$" + "|^type$" * ("image" in file["ContentType"]),
            anything,
        )
        empty.same("GET", f"/api/v1/message/<{name}>/part/{file['PartID']}/thumb", excuses=[thumbnail])
    assert empty.same("GET", MESSAGES)["json"]["unread"] == 0


def test_an_empty_inbox_and_what_is_not_there(empty):
    for path in (
        MESSAGES,
        SEARCH,
        TAGS,
        "/livez",
        "/readyz",
        "/view/latest",
        "/api/events",
        "/api/v1/nothing",
    ):
        empty.same("GET", path)
    for email_id in ("latest", "nosuchid"):
        for route in (
            "",
            "/headers",
            "/raw",
            "/part/1",
            "/part/1/thumb",
            "/html-check",
            "/link-check",
            "/sa-check",
        ):
            assert empty.same("GET", f"/api/v1/message/{email_id}{route}")["status"] in (400, 404)
        for kind in ("html", "txt"):
            empty.same("GET", f"/view/{email_id}.{kind}")
        empty.same("POST", f"/api/v1/message/{email_id}/release", {"To": ANN})
    empty.same("POST", MESSAGES)
    assert [each["status"] for each in empty.answers("GET", "/api/v1/swagger.json")] == [200, 404]
    assert documented("Its own pages")


def test_paging_and_the_latest(pair):
    windows = [(None, None), (2, 3), (0, 0), (4, 0), (50, 5), (-1, -1), ("x", "y"), (0, 1), (10, 1)]
    for start, limit in windows:
        window = {name: value for name, value in (("start", start), ("limit", limit)) if value is not None}
        pair.same("GET", MESSAGES, **window)
        pair.same("GET", SEARCH, query="from:example", **window)
    for before in ("2001-01-01", "2099-01-01", "never"):
        pair.same("GET", MESSAGES, before=before)
        pair.same("GET", SEARCH, query="ann", before=before)
    for path in (
        "/api/v1/message/latest",
        "/api/v1/message/latest/headers",
        "/view/latest",
        "/view/latest.txt",
    ):
        for query in ("", "subject:files", "no-such-word"):
            pair.same("GET", path, query=query)
    pair.same("GET", MESSAGES)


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


def test_info_and_configuration(pair):
    pair.same("GET", "/api/v1/message/latest")
    about_the_server = ("Info", r"Version$|Database|RuntimeStats|SMTPServer$", anything)

    pair.same("GET", "/api/v1/info", excuses=[about_the_server])
    pair.same(
        "GET", "/api/v1/webui", excuses=[about_the_server, ("Release", "PreserveMessageIDs$", anything)]
    )


SENT = {
    "From": {"Email": "app@example.com", "Name": "Jürgen, the app"},
    "To": [{"Email": "ann+sent@example.com", "Name": "Ann"}, {"Email": "root@intranet"}],
    "Cc": [{"Email": "carol@example.net"}],
    "Bcc": ["dan@hidden.example"],
    "ReplyTo": [{"Email": "help@app.example", "Name": "Help"}],
    "Subject": "Sent über HTTP",
    "Text": "One line\nand another",
    "HTML": '<p>Hi</p>\n<img src="cid:logo">',
    "Tags": ["by http", "Two"],
    "Headers": {
        "X-Test": "1",
        "Message-ID": "<sent@app.example>",
        "List-Unsubscribe": "<https://a.example/u>",
    },
    "Attachments": [
        {"Content": base64.b64encode(GIF).decode(), "Filename": "logo.gif", "ContentID": "logo"},
        {"Content": "data:application/pdf;base64,JVBERi0=", "Filename": "a.pdf"},
        {"Content": "AAEC", "Filename": "b", "ContentType": "application/x-own"},
    ],
}
LEAST = {"from": {"email": "app@example.com"}, "to": [{"email": "ann@example.com"}]}


@pytest.mark.parametrize(
    "mail",
    [
        SENT,
        LEAST,
        LEAST | {"HTML": "<h1>Only</h1><p>HTML</p>", "Cc": None},
        LEAST | {"Text": "Grüße\nin two lines\n"},
        LEAST | {"Text": "Ends\r\nas on the wire"},
        {"From": {"Email": "app@example.com"}, "Bcc": ["dan@hidden.example"], "Text": "Blind"},
    ],
)
def test_sending(empty, mail):
    for answer, ids in zip(empty.answers("POST", "/api/v1/send", mail), empty.ids, strict=True):
        ids["<sent>"] = answer["json"]["ID"]
    excuses = [
        ("Sending", r"(^json|messages\.0)\.Size$", anything),
        ("Sending", r"^json\.Inline\.0\.PartID$", anything),
        ("Sending", "^bytes$", lambda theirs, ours: theirs == ours.replace(b"/part/1.2.2", b"/part/1.2")),
        (
            "Sending",
            r"^json\.(Content-Type|Content-Transfer-Encoding|From|To|Cc|Reply-To|Subject|Date)(\.0)?$",
            lambda *_: True,
        ),
    ]

    empty.same("GET", MESSAGES, excuses=excuses[:1])
    compare_whole(empty, "sent", excuses)


@pytest.mark.parametrize(
    "fault",
    [
        {"from": {}},
        {"to": []},
        {"to": [{"email": "not an address"}]},
        {"to": "ann@example.com"},
        {"Bcc": ["@"]},
        {"Headers": {"subject": "Twice"}},
        {"Headers": {"X-Tags": "a"}, "Tags": ["b"]},
        {"Attachments": [{"Content": "!!", "Filename": "a"}]},
    ],
)
def test_a_send_that_is_refused(empty, fault):
    assert empty.same("POST", "/api/v1/send", LEAST | fault)["json"]["Error"]
    assert empty.same("GET", MESSAGES)["json"]["total"] == 0


def test_release(empty, relay, someone):
    empty.deliver("plain", *MAILS["plain"])
    to, refused = someone(), someone()
    relay.at_rcpt[refused] += ["550 5.1.1 Nobody"] * 2

    for recipients in ([to], [], ["not an address"], [refused]):
        empty.same("POST", "/api/v1/message/<plain>/release", {"To": recipients})

    assert [b"100% due_now" in each.message for each in relay.to(to)] == [True, True]
    empty.same("GET", MESSAGES)


def test_chaos(empty):
    def codes(side):
        with side.smtp() as client:
            try:
                client.login(*side.login)
            except smtplib.SMTPAuthenticationError as refusal:
                return [refusal.smtp_code]
            return (
                [code]
                if (code := client.mail("app@example.com")[0]) != 250
                else [250, client.rcpt(ANN[0])[0]]
            )

    for triggers, expected in [
        ({"Recipient": {"ErrorCode": 550, "Probability": 100}}, [250, 550]),
        ({"sender": {"probability": 100}}, [451]),
        ({"Sender": {"ErrorCode": 399, "Probability": 0}}, [451]),
        ({"Sender": {"ErrorCode": 451, "Probability": 101}}, [451]),
        ({"Authentication": {"Probability": 100}}, [535]),
        ({}, [250, 250]),
    ]:
        empty.same("PUT", "/api/v1/chaos", triggers)
        empty.same("GET", "/api/v1/chaos")
        assert [codes(side) for side in empty.sides] == [expected] * 2
        empty.same("POST", "/api/v1/send", LEAST, excuses=[("Ids", "ID$", anything)])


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


def test_the_link_check(empty):
    # Bound, so that it is nobody else's, but not listening.
    with Site() as site, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        paths = ("200", "404", "500", "405", "302?to=/200", "302?to=/404")
        html = "".join(f'<a href="{site.url}/{path}">a</a>' for path in paths)
        html += f'<img src="{site.url}/a.png"><a href="http://127.0.0.1:{port}/">b</a>'
        html += '<a href="mailto:a@example.com">c</a>'
        empty.deliver("links", letter(text=f"See {site.url}/201 now", html=html, To=ANN[0]), ANN)

        for follow in ("false", "true"):
            both = empty.answers("GET", "/api/v1/message/<links>/link-check", follow=follow)
            for each in both:
                each["json"]["Links"] = {link["URL"]: link for link in each["json"]["Links"]}
            assert unexcused(*both, ("Wording", f"{port}/.Status$", anything)) == []
    empty.same("GET", MESSAGES)


def test_the_html_check(empty):
    html = (
        '<html><body><div style="display:flex;border-radius:4px"><p style="margin:0">Hi</p>'
        "<table><tr><td>a</td></tr></table><video></video></div></body></html>"
    )
    empty.deliver("styled", letter(html=html, To=ANN[0]), ANN)
    empty.deliver("plain", *MAILS["plain"])

    both = empty.answers("GET", "/api/v1/message/<styled>/html-check")

    theirs, ours = ({each["Slug"]: each for each in side["json"].pop("Warnings")} for side in both)
    assert unexcused(*both, ("HTML check", r"Total\.", anything), ("HTML check", "Platforms", anything)) == []
    assert abs(both[0]["json"]["Total"]["Supported"] - both[1]["json"]["Total"]["Supported"]) < 5
    for slug in ("css-display-flex", "css-border-radius", "css-margin", "html-video"):
        for warning in (theirs[slug], ours[slug]):
            warning["Results"] = min(warning["Results"], key=lambda result: result["Name"])
        excuses = [
            ("HTML check", r"^(Description|Keywords|NotesByNumber\.\d+)$", anything),
            ("HTML check", r"^Score\.\w+(ed|al)$", lambda a, b: abs(a - b) < 3),
        ]
        assert unexcused(theirs[slug], ours[slug], *excuses) == []
    empty.same("GET", "/api/v1/message/<plain>/html-check")


def test_the_spam_check(rig, mailbox, start):
    with (
        spamd() as url,
        Pit.of(mailbox, start(Run(rig, "gateway", spamd_url=url))) as ours,
        mailpit(f"--enable-spamassassin={url.removeprefix('tcp://')}", login=ours.login) as theirs,
    ):
        gtube = "XJS*C4JDBQADN1.NSBN3*2IDNEN*GTUBE-STANDARD-ANTI-UBE-TEST-EMAIL*C.34X"
        (pair := Pair(theirs, ours)).deliver("spam", letter(text=gtube, To=ANN[0]), ANN)
        both = pair.answers("GET", "/api/v1/message/<spam>/sa-check")

    for each in both:
        each["json"]["Rules"] = [rule for rule in each["json"]["Rules"] if rule["Name"] == "GTUBE"]
    assert unexcused(*both, ("Source", r"^json\.Score$", lambda a, b: abs(a - b) < 5)) == []
    assert both[1]["json"]["IsSpam"]
    assert both[1]["json"]["Rules"]


# Those that break the rules of MIME, or leave a reader to guess a charset, with what differs for them.
DAMAGED = {
    "django-mailbox/message_with_koi8r_filename_attachments.trimmed.eml": "FileName",
    "django-mailbox/message_with_single_byte_extended_subject_encoding.eml": "Subject",
    "enmime/attachment-octet.eml": "Attachments",
    "flanker/russian-attachment-yahoo.eml": "FileName",
    "mikel-mail/attachment_message_rfc822_inline_image.eml": "HTML",
    "mikel-mail/attachment_pdf_non_ascii.eml": "Snippet|Text",
    "mikel-mail/raw_email_with_at_display_name.eml": "To",
    "mikel-mail/rfc2822-example11.eml": "To",
    "php-mime-mail-parser/m0018.eml": r"Attachments\.0\..*",
    "php-mime-mail-parser/m0022.eml": "Snippet|Text",
    "stalwart/rfc-004.eml": r"From\.Name|Snippet|Text",
    "webklex-php-imap/attachment_long_filename.eml": "FileName",
    "webklex-php-imap/issue-410.eml": "Attachments",
}


@pytest.mark.parametrize("folder", ["templates", "mime"])
def test_the_public_samples(empty, folder):
    root, found = shared(f"samples/{folder}"), {}
    for path in sorted(root.rglob("*.eml")):
        name = path.relative_to(root).as_posix()
        empty.deliver(name, re.sub(rb"\r*\n", b"\r\n", path.read_bytes()), ANN)
        excuses = [("Damaged mail", rf"\.({DAMAGED[name]})$", lambda *_: True)] if name in DAMAGED else []
        for route, parameters in ((MESSAGES, {"limit": 1}), (f"/api/v1/message/<{name}>", {})):
            if differing := unexcused(*empty.answers("GET", route, **parameters), *excuses):
                found[name] = differing

    assert empty.same("GET", MESSAGES, limit=1, start=1000)["json"]["total"] > 50
    assert found == {}
