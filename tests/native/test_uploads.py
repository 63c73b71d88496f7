import json
import random

import pytest

from tests.harness.api import ok, refused
from tests.harness.mail import letter

SAVED = letter(
    "Grüße",
    "Code 481516\n",
    files=[("a.bin", "image/png", b"\0\r\n\xff")],
    From="Jo <jo@example.org>",
    To="old@example.org",
)


def content_of_upload(mailbox, file):
    sent = ok(mailbox.api.upload(file, to=mailbox.address(), from_=mailbox.address("replay")))
    content = mailbox.api.content(sent["emailId"])
    for attachment in content["attachments"]:
        attachment["url"] = mailbox.api.download(attachment["url"]).content
    assert mailbox.api.raw(sent["emailId"]) == file
    return content


@pytest.mark.parametrize(
    "save",
    [
        lambda mail: b"\xef\xbb\xbf" + mail,
        lambda mail: mail.decode().encode("utf-16"),
        lambda mail: mail.decode().encode("utf-16-be"),
        lambda mail: mail.replace(b"\r\n", b"\n"),
        lambda mail: mail.replace(b"\r\n", b"\r"),
        lambda mail: b"From jo@example.org Mon Dec 21 10:00:00 2026\n" + mail.replace(b"\r\n", b"\n"),
        lambda mail: b"\r\n \r\n" + mail,
    ],
    ids=["BOM", "UTF-16", "UTF-16 with no BOM", "LF", "CR", "mbox", "blank lines"],
)
def test_a_file_as_people_save_it_gives_the_same_result_as_a_clean_one(mailbox, save):
    assert content_of_upload(mailbox, save(SAVED)) == content_of_upload(mailbox, SAVED)


def test_an_outside_from_is_rewritten_and_to_replaces_the_files_recipients(api):
    first, second = api.new_mailbox(), api.new_mailbox()

    sent = ok(api.upload(SAVED, to=f"{first.address()}, {second.address()}"))

    assert sent["from"] == f"jo+{sent['mailbox']}@mailrig.test"
    for message in (first.wait(), second.wait()):
        assert (message["from"], message["to"]) == (sent["from"], [first.address(), second.address()])
        assert message["content"]["spfResult"] is None
    assert "spfResult" not in api.status(sent["emailId"])


def test_without_overrides_the_headers_say_where_it_goes_and_bcc_stays_hidden(api):
    to, cc, bcc = (api.new_mailbox() for _ in range(3))

    sent = ok(api.upload(letter(From=to.address("me"), To=to.address(), Cc=cc.address(), Bcc=bcc.address())))

    assert (sent["mailbox"], sent["from"]) == (to.id, to.address("me"))
    copies = [each.wait(status="received") for each in (to, cc, bcc)]
    assert bcc.id not in json.dumps(copies[:2])
    assert bcc.id.encode() not in api.raw(copies[1]["emailId"])


@pytest.mark.parametrize(
    ("file", "said"),
    [
        (b"", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "Outlook .msg"),
        (b"%PDF-1.7\n", "PDF"),
        (b"Dear Jo,\n\nthis is only text.\n", "not an email"),
    ],
)
def test_a_file_that_is_not_mail_gets_400_that_says_so(api, mailbox, file, said):
    error = refused(api.upload(file, to=mailbox.address()), 400)

    assert error.startswith("file: ")
    assert said in error


def test_a_bad_form_gets_400_by_name(api, mailbox):
    cut_short = {"content": b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nSubj'}
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    replies = {
        "to: is required": api.upload(letter()),
        "to: 'x'": api.upload(SAVED, to="x"),
        "from: unknown mailbox": api.upload(SAVED, from_=f"a+{'b' * 16}@mailrig.test"),
        "file: is required": api.post("/api/send/upload", files={"other": ("a", SAVED)}),
        "body: must be multipart": api.post("/api/send/upload", content=SAVED),
        "body: ends before": api.post("/api/send/upload", headers=headers, **cut_short),
        "body: is not well-formed": api.post("/api/send/upload", headers=headers, content=b"--b?!"),
        "mailbox: is required": api.post("/api/attachments/upload", files={"file": ("a", b"")}),
    }

    for start, reply in replies.items():
        assert refused(reply, 400).startswith(start)


def stage(api, mailbox_id, data):
    files = {"file": ("größe.pdf", data, "application/pdf")}
    return api.post("/api/attachments/upload", files=files, data={"mailbox": mailbox_id})


def test_a_staged_attachment_is_sent_by_its_id(api, mailbox):
    data = random.Random(1).randbytes(3_000_000)

    staged = ok(stage(api, mailbox.id, data))
    api.send_email(
        mailbox.address(), attachments=[{"name": "new.pdf", "attachmentId": staged["attachmentId"]}]
    )

    assert (
        staged.items()
        >= {"filename": "größe.pdf", "size": len(data), "contentType": "application/pdf"}.items()
    )
    (attachment,) = mailbox.wait()["content"]["attachments"]
    assert (attachment["filename"], attachment["contentType"]) == ("new.pdf", "application/pdf")
    assert api.download(attachment["url"]).content == data


def test_another_org_can_neither_stage_in_a_mailbox_nor_use_its_attachment(rig, api, mailbox):
    stranger, attachment_id = rig.new_org(), ok(stage(api, mailbox.id, b"x"))["attachmentId"]

    assert {refused(stage(stranger, each, b"x"), 400) for each in (mailbox.id, "*")} == {
        "mailbox: unknown mailbox"
    }
    for each in (attachment_id, "*"):
        send = {"to": "a@example.com", "subject": "", "attachments": [{"name": "a", "attachmentId": each}]}
        assert "attachmentId: is unknown" in refused(stranger.post("/api/send", json=send), 400)


def test_the_size_limit_is_exact_and_counts_every_use_of_a_staged_file(replica, api, mailbox):
    limited = replica.api(api.key)

    attachment = {"name": "a", "attachmentId": ok(stage(limited, mailbox.id, bytes(100_000)))["attachmentId"]}
    send = {"to": mailbox.address(), "subject": "", "attachments": [attachment] * 500}

    for reply in (
        stage(limited, mailbox.id, bytes(100_001)),
        limited.upload(SAVED + bytes(100_000)),
        limited.post("/api/send", json=send),
    ):
        assert "MAILRIG_MAX_MESSAGE_BYTES" in refused(reply, 413)
