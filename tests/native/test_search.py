"""`q=`, `mailbox=*` and `include=preview`."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from mailrig_mail.reading.digest import SEARCHED_CHARACTERS
from mailrig_runtime.process import worker
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter, shared
from tests.harness.processes import Up
from tests.harness.stores import rebuild, traces_of
from tests.harness.waiting import PATIENCE, until

MAILS = {
    "invoice": letter(
        "Invoice 2026-17",
        "Please pay by Friday.",
        "<style>p{color:teal}</style><p>Please p<b>a</b>y by&nbsp;Friday.</p><p>Next line</p>"
        "<div style='display:none'>preheader</div><a href='https://example.com/hiddenpath'>Open</a>",
        files=[("Übersicht (1).pdf", "application/pdf", b"%PDF" * 2000)],
        From="Billing Desk <billing@shop.example>",
        To="Ann Arbor <ann@xn--bcher-kva.example>",
        Cc="carl@example.org",
        Reply_To="Help <help@desk.example>",
        X_Tags="Billing, urgent ,billing",
        Message_ID="<abc-123@shop.example>",
    ),
    "greek": letter(
        "ΟΔΟΣ İSTANBUL", "Straße 5 + (a.*b) 100% 確認コードです ＡＢＣ it’s „gut“", To="bob@example.org"
    ),
    "plain": letter('Re: say "hi"', "See https://app.example/x?a=1 - thanks", To="bob@example.org"),
}
SEARCHES = {
    "invoice": "invoice",
    "NVOI": "invoice",
    "pay friday": "invoice",
    '"pay by friday"': "invoice",
    "“pay by friday”": "invoice",
    '"friday pay"': "",
    "fridaynext": "",
    "teal": "",
    "preheader": "",
    "hiddenpath": "",
    "desk": "invoice",
    "arbor": "invoice",
    "übersicht": "invoice",
    "(1).pdf": "invoice",
    "οδος": "greek",
    "istanbul": "greek",
    "STRASSE": "greek",
    "コード": "greek",
    "abc": "greek",
    "(a.*b)": "greek",
    "100%": "greek",
    "it's": "greek",
    "IT’S": "greek",
    r'"\"gut\""': "greek",
    ".*": "greek",
    "in.oice": "",
    "https://app.example/x?a=1": "plain",
    "re:": "plain",
    r'"say \"hi\""': "plain",
    "-invoice": "greek plain",
    '!"pay by" -οδος': "plain",
    "from:billing": "invoice",
    'from:"billing desk"': "invoice",
    "-from:app@example.com": "invoice",
    "to:bob": "greek plain",
    "to:carl": "",
    "TO:ann@bücher.example": "invoice",
    "cc:carl": "invoice",
    "bcc:test+": "invoice greek plain",
    "reply-to:help@": "invoice",
    "addressed:carl": "invoice",
    "subject:friday": "",
    "subject:2026-17": "invoice",
    "message-id:ABC-123": "invoice",
    "tag:billing": "invoice",
    "tag:bill": "",
    "is:tagged": "invoice",
    "-is:tagged is:unread": "greek plain",
    "is:read": "",
    "has:attachment": "invoice",
    "has:inline": "",
    "larger:8k": "invoice",
    "smaller:0.005M": "greek plain",
    "after:2020/1/2 before:2999-01-01": "invoice greek plain",
    'before:"2020-01-02 14:30"': "",
}


def fill(mailbox):
    return {mailbox.receive(raw)["emailId"]: name for name, raw in MAILS.items()}


def found(mailbox, names, search):
    return " ".join(names[each["emailId"]] for each in reversed(mailbox.messages(q=search)))


def test_a_search_finds_the_same_in_new_mail_and_in_the_projection(rig, mailbox):
    names = fill(mailbox)
    new = {search: found(mailbox, names, search) for search in SEARCHES}
    until(lambda: any("mongo search" in each for each in traces_of(rig, list(names)[-1])), "the projection")

    assert new == {search: found(mailbox, names, search) for search in SEARCHES} == SEARCHES


def test_a_search_finds_the_same_in_what_workers_have_read_to_catch_up(start, tmp_path):
    up = start(Up(tmp_path))
    mailbox, busy = (up.api(up.key).new_mailbox() for _ in range(2))
    names = fill(mailbox)
    with up.smtp() as client:
        for number in range(1300):
            client.sendmail("app@example.com", [busy.address()], letter(f"Filler {number}."))

    rebuild(up)

    assert busy.subjects(q='"filler 1299."') == ["Filler 1299."]
    assert {search: found(mailbox, names, search) for search in SEARCHES} == SEARCHES
    assert any(worker.__name__ in each.cmdline() for each in psutil.Process(up.process.pid).children(True))


@pytest.mark.parametrize(
    ("search", "reason"),
    [
        ('"open', "not closed"),
        (" ", "1 to 30 terms"),
        ("a " * 31, "1 to 30 terms"),
        ("a" * 1001, "1,000 characters"),
        ("from:", "nothing to look for"),
        ('""', "nothing to look for"),
        ("\u200b", "nothing to look for"),
        ("is:big", "read, unread, tagged"),
        ("has:wings", "attachment"),
        ("before:01/02/2026", "year first"),
        ("after:2026-13-01", "year first"),
        ("larger:much", "a size"),
    ],
)
def test_a_search_that_cannot_be_read_says_why(mailbox, search, reason):
    error = refused(mailbox.query(q=search), 400)

    assert error.startswith("q: ")
    assert reason in error


def test_a_search_combines_with_filters_paging_and_waiting(rig, mailbox):
    for number in range(40):
        rig.deliver([mailbox.address(f"n{number % 2}")], letter(f"number {number}", f"word{number % 5}"))
    first = ok(mailbox.query(q="word3", subaddress="n1", limit=3))

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.subjects, q="needle", wait=PATIENCE, min=2)
        for subject, text in (("one", "needle"), ("other", "hay"), ("two", "Needles")):
            rig.deliver([mailbox.address()], letter(subject, text))

    assert [each["subject"] for each in first["messages"]] == ["number 33", "number 23", "number 13"]
    assert mailbox.subjects(q="word3", subaddress="n1", cursor=first["nextCursor"]) == ["number 3"]
    assert waiting.result() == ["two", "one"]


def test_only_the_start_of_a_long_body_is_searched(mailbox):
    mailbox.receive(
        letter(text="filler\n" * (SEARCHED_CHARACTERS // 7 - 2) + "within\n" + "x\n" * 20 + "beyond")
    )

    assert (len(mailbox.messages(q="within")), mailbox.messages(q="beyond")) == (1, [])


def test_text_that_folding_makes_far_longer_is_cut(mailbox):
    mailbox.receive(letter(text="within " + "ﷺ\n" * (SEARCHED_CHARACTERS // 8) + "beyond"))

    assert (len(mailbox.messages(q="within")), mailbox.messages(q="beyond")) == (1, [])


def test_the_reported_mail_is_found_by_each_of_its_fields(mailbox):
    mailbox.receive(shared("samples/reported/search-fields.eml").read_bytes())

    for word in ("Quill", "Acme", "help@desk.example", "ZX9931"):
        assert len(mailbox.messages(q=word)) == 1, word


def test_a_star_is_all_of_the_orgs_mail_and_no_other_orgs(rig, api, mailbox):
    other, everything = api.new_mailbox(), Mailbox(api, "*")
    rig.new_org().new_mailbox().receive(letter("shared word"))

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(everything.messages, q="shared", wait=PATIENCE, min=2)
        for each in (mailbox, other):
            each.receive(letter("shared word", To="same@example.org"))

    assert [each["mailbox"] for each in waiting.result()] == [other.id, mailbox.id]
    assert waiting.result() == everything.messages(to="same@example.org")


def test_no_search_shows_a_recipient_anothers_bcc(api, mailbox):
    hidden = api.new_mailbox()
    api.settled(api.send_email(mailbox.address(), bcc=hidden.address("secret"))["emailId"])

    assert (mailbox.messages(q="secret"), len(hidden.messages(q="bcc:secret"))) == ([], 1)


def test_a_preview_has_the_senders_name_a_snippet_and_the_attachments(mailbox):
    mailbox.receive(MAILS["invoice"])

    (plain,), (previewed,) = mailbox.messages(), mailbox.messages(include="preview")

    assert (plain["read"], plain["tags"], plain["size"]) == (
        False,
        ["Billing", "urgent"],
        len(MAILS["invoice"]),
    )
    assert previewed == plain | {
        "fromName": "Billing Desk",
        "snippet": "Please pay by Friday. Next line Open",
        "attachmentCount": 1,
        "inlineCount": 0,
    }
    assert mailbox.messages(include="content,preview")[0].keys() == {*previewed, "content"}
