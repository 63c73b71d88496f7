"""Marking, tagging, deleting and sending, in Chromium."""

import re

from playwright.sync_api import expect

from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.waiting import until
from tests.ui.steps import heading, labelled, open_tab, press, row, subjects, take_refusal


def test_marks_and_tags_are_kept_counted_and_shown_to_others(page, visit, api, complaints):
    mailbox, unread = labelled(api, "team"), page.locator(".unread .row-subject")
    ids = {
        name: mailbox.receive(letter(name, f"About {name}"))["emailId"] for name in ("One", "Two", "Three")
    }
    visit(api, f"/mailboxes/{mailbox.id}")
    expect(page).to_have_title("(3) team · mailrig")
    expect(row(page, "Two").get_by_role("link")).to_have_accessible_name(
        re.compile("^Unread: App .*About Two")
    )

    row(page, "Two").get_by_role("link").click()
    expect(page.get_by_role("navigation").get_by_role("link", name="team 2 unread")).to_be_visible()
    page.keyboard.press("t")
    page.keyboard.type('needs "review", later\n')
    press(page, "Remove the tag later")
    expect(row(page, "Two").locator(".tag")).to_have_text(['needs "review"'])
    press(page, "Mark as unread")
    expect(page).to_have_title("(3) Two · mailrig")
    row(page, "Two").locator(".tag").click()
    expect(subjects(page)).to_have_text(["Two"])
    press(page, "Mark all read")
    expect(unread).to_have_count(0)
    assert mailbox.subjects(q="is:read") == mailbox.subjects(q="is:tagged") == ["Two"]

    page.get_by_role("searchbox").fill("")
    expect(unread).to_have_text(["Three", "One"])
    page.get_by_label("Select all").check()
    for key, count in [("u", 3), ("i", 0)]:
        page.keyboard.press(key)
        expect(unread).to_have_count(count)
    page.reload()
    expect(subjects(page)).to_have_count(3)
    expect(unread).to_have_count(0)

    row(page, "Three").get_by_role("link").click()
    expect(heading(page, "Three")).to_be_visible()
    ok(api.patch(f"/api/messages/{ids['One']}", json={"read": False, "tags": ["theirs"]}))
    ok(api.delete(f"/api/messages/{ids['Three']}"))
    expect(heading(page, "This message is not here")).to_be_visible()
    expect(subjects(page)).to_have_text(["Two", "One"])
    expect(page.locator(".unread .tag")).to_have_text(["theirs"])
    page.close()
    take_refusal(complaints, 404)


def test_mail_is_deleted_by_range_by_key_and_by_search(page, visit, api, mailbox, complaints):
    for subject in ("Keep", "Junk 1", "Junk 2", "F", "E", "D", "C", "B", "A"):
        mailbox.receive(letter(subject))
    dialog = page.get_by_role("dialog")
    visit(api)

    row(page, "A").get_by_role("checkbox").check()
    row(page, "C").get_by_role("checkbox").click(modifiers=["Shift"])
    expect(page.get_by_text("3 of 9 selected")).to_be_visible()
    press(page, "Delete")
    expect(dialog).to_have_accessible_name("Delete 3 messages?")
    press(dialog, "Delete")
    expect(row(page, "D").get_by_role("link")).to_be_focused()

    for key in ("x", "Shift+ArrowDown", "Delete", "Enter"):
        page.keyboard.press(key)
    expect(row(page, "F").get_by_role("link")).to_be_focused()
    page.keyboard.press("Enter")
    press(page, "Delete the message")
    press(dialog, "Delete")
    expect(heading(page, "Junk 2")).to_be_visible()

    page.get_by_role("searchbox").fill("junk")
    expect(page.get_by_text("2 results")).to_be_visible()
    press(page, "Delete all")
    expect(dialog).to_contain_text("Delete 2 messages?All the mail in every mailbox that matches junk")
    press(dialog, "Cancel")
    assert mailbox.subjects() == ["Junk 2", "Junk 1", "Keep"]
    page.keyboard.press("Shift+D")
    press(dialog, "Delete all")
    expect(heading(page, "Nothing matches")).to_be_visible()
    assert mailbox.subjects() == ["Keep"]
    page.close()
    take_refusal(complaints, 404)


def test_the_other_shortcuts(page, visit, api, mailbox, complaints):
    mailbox.receive(letter("Older"))
    mailbox.receive(letter("Newer", "Your code is 481516"))
    dialog = page.get_by_role("dialog")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(api)
    row(page, "Newer").get_by_role("link").click()
    expect(heading(page, "Newer")).to_be_visible()

    page.keyboard.press("c")
    until(lambda: page.evaluate("navigator.clipboard.readText()") == "481516", "the code to be copied")
    for key, name in (("?", "Keyboard shortcuts"), ("n", "New message"), ("r", "Reply")):
        page.keyboard.press(key)
        expect(dialog).to_have_accessible_name(re.compile(name))
        page.keyboard.press("Escape")
        expect(dialog).to_be_hidden()
    page.keyboard.press("Shift+I")
    expect(page.locator(".unread")).to_have_count(0)
    for key in ("a", "#"):
        page.keyboard.press(key)
    press(dialog, re.compile("^Delete"))

    until(lambda: mailbox.messages() == [], "both to be deleted")
    page.close()
    take_refusal(complaints, 404)


def test_mail_is_composed_answered_and_released_and_errors_keep_the_draft(page, visit, api, complaints):
    ours, theirs = labelled(api, "ours"), labelled(api, "theirs")
    dialog = page.get_by_role("dialog")
    to = dialog.get_by_label("To", exact=True)
    visit(api, f"/mailboxes/{ours.id}")

    press(page, "Compose")
    expect(dialog).to_contain_text("No mail leaves this instance")
    dialog.get_by_label("Subject").fill("Question")
    dialog.get_by_label("Message").fill("Is it ready?")
    dialog.get_by_label("Attachments").set_input_files(
        {"name": "a.txt", "mimeType": "text/plain", "buffer": b"A"}
    )
    to.fill("no address")
    to.press("Enter")
    expect(dialog.get_by_role("alert")).to_contain_text("to:")
    take_refusal(complaints, 400)
    page.keyboard.press("Escape")
    to.fill(theirs.address())
    press(dialog, "Send")
    expect(dialog).to_be_hidden()
    question = theirs.wait()
    assert (question["content"]["text"].strip(), len(question["content"]["attachments"])) == (
        "Is it ready?",
        1,
    )

    page.goto(f"{api.server.url}/messages/{question['emailId']}")
    press(page, "Reply")
    page.keyboard.type("Yes")
    press(dialog, "Send")
    expect(dialog).to_be_hidden()
    answer = ours.wait(subject="Re: Question")
    assert answer["content"]["headers"]["in-reply-to"] == question["content"]["headers"]["message-id"]

    caught = theirs.receive(letter("Caught"))
    page.goto(f"{api.server.url}/messages/{caught['emailId']}")
    open_tab(page, "Text")
    page.keyboard.press("f")
    page.keyboard.type("someone@example.com\n")
    expect(dialog.get_by_role("alert")).to_contain_text("MAILRIG_RELAY_URL")
    to.fill(ours.address())
    press(dialog, "Release")
    assert ours.wait(subject="Caught")
    expect(page.locator(".nav-mailboxes a")).to_have_text([re.compile("^theirs"), "ours2 unread"])
    assert any(each["automatic"] for each in ok(api.get("/api/mailboxes"))["mailboxes"])
