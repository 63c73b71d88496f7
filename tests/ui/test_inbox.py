"""Reading mail in Chromium."""

import json
import os
import subprocess
from email import message_from_bytes
from email.headerregistry import Address
from email.policy import SMTP

from playwright.sync_api import expect

from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.ui.steps import heading, labelled, open_tab, press, set_hidden, subjects, take_refusal
from tests.ui.website import PIXEL


def test_mail_appears_without_a_reload_and_a_hidden_tab_counts_notifies_and_catches_up(
    page, visit, api, mailbox
):
    page.add_init_script(
        """window.shown = [];
        window.Notification = class {
            static permission = "default";
            static requestPermission = async () => (Notification.permission = "granted");
            constructor(title, {body}) { shown.push([title, body]); document.body.dataset.notified = "yes"; }
        }"""
    )
    visit(api)
    expect(page.get_by_text("No mail yet")).to_be_visible()
    expect(page.get_by_text("Live", exact=True)).to_be_visible()

    mailbox.receive(letter("First"))
    expect(subjects(page)).to_have_text(["First"])
    expect(page.locator("#announcements")).to_have_text("1 new message. From App: First")
    assert page.evaluate("Notification.permission") == "default"
    with page.expect_response("**/api/messages?*status=received*") as first_look:
        page.get_by_role("switch", name="Notifications").click()
    first_look.value.finished()

    with page.expect_event("requestfailed", lambda request: request.url.endswith("/ui/feed")):
        set_hidden(page, True)
    mailbox.receive(letter("Second"))
    expect(page).to_have_title("(2) All mail · mailrig")
    expect(page.locator("body")).to_have_attribute("data-notified", "yes")
    assert page.evaluate("shown") == [["Second", "From App"]]
    expect(subjects(page)).to_have_text(["First"])
    set_hidden(page, False)
    expect(subjects(page)).to_have_text(["Second", "First"])


def test_an_empty_mailbox_offers_a_command_and_a_button_that_both_fill_it(page, visit, api, mailbox):
    program("curl")
    visit(api, f"/mailboxes/{mailbox.id}")
    command = page.locator(".copyable code").inner_text()

    page.get_by_role("button", name="Send a sample").click()
    expect(subjects(page)).to_have_text(["Verify your email address"])
    subprocess.run(["bash", "-ec", command], env=os.environ | {"MAILRIG_API_KEY": api.key}, check=True)

    expect(subjects(page)).to_have_text(["Hello", "Verify your email address"])


def test_the_list_is_paged_searched_and_stepped_through_by_keyboard(page, visit, api, mailbox, complaints):
    with api.server.smtp() as client:
        for number in range(52):
            client.sendmail("app@example.com", mailbox.address(), letter(f"Order #{number:02}"))
    visit(api)
    expect(page.get_by_text("52 messages")).to_be_visible()
    page.locator(".list").press("End")
    expect(subjects(page).last).to_have_text("Order #00")

    page.keyboard.press("/")
    page.keyboard.type("is:odd\n")
    expect(page.get_by_role("alert")).to_contain_text("must end in one of read, unread, tagged")
    expect(page.get_by_text("has:attachment")).to_be_visible()
    take_refusal(complaints, 400)
    page.keyboard.press("/")
    page.keyboard.type("#5 order\n")
    expect(subjects(page)).to_have_text(["Order #51", "Order #50"])
    for key, subject in [("j", "Order #51"), ("j", "Order #50"), ("k", "Order #51")]:
        page.keyboard.press(key)
        expect(page.get_by_role("heading", name=subject)).to_be_visible()

    page.reload()
    expect(page.get_by_role("searchbox")).to_have_value("#5 order")
    page.get_by_role("tab", name="Text").press("ArrowLeft")
    expect(page.get_by_role("tabpanel", name="History")).to_contain_text("Received")
    page.keyboard.press("Escape")
    expect(page.get_by_role("link", name="Order #51")).to_be_focused()

    # The oldest is not on the list's first page.
    page.goto(f"{api.server.url}/messages/{mailbox.messages(subject='#00')[0]['emailId']}")
    expect(heading(page, "Order #00")).to_be_visible()
    for name, subject in [("Previous", "#01"), ("Previous", "#02"), ("Next", "#01")]:
        press(page, f"{name} message")
        expect(heading(page, f"Order {subject}")).to_be_visible()
        expect(page.get_by_role("button", name=f"{name} message")).to_be_focused()


def test_a_message_shows_its_inline_image_code_links_and_files(
    page, visit, api, mailbox, website, complaints
):
    html = f'<img src="cid:logo%40app"> Your code is 481516. <a href="{website.url}/go" target="_self">Go</a>'
    html += "<style>@media (prefers-color-scheme: dark) { a { color: rgb(1, 2, 3) } }</style>"
    mail = letter(html=html, files=[("sums.csv", "text/csv", b"1")], To="Zoë Tester <zoe@example.com>")
    message = message_from_bytes(mail, policy=SMTP)
    message.get_body().add_related(
        PIXEL, "image", "gif", cid="<logo@app>", filename="logo.gif", disposition="inline"
    )
    email_id = mailbox.receive(message.as_bytes())["emailId"]
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(api, f"/messages/{email_id}")
    frame = page.frame_locator("iframe")

    expect(frame.locator("img")).to_have_js_property("naturalWidth", 1)
    page.get_by_role("button", name="Copy code").click()
    expect(page.get_by_text("Copied the code")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == "481516"
    expect(page.locator(".people")).to_contain_text("Zoë Tester <zoe@example.com>")
    expect(page.locator(".row").get_by_role("img")).to_have_accessible_name("1 attachment")
    for name, width in [("Tablet", 768), ("Phone", 375)]:
        press(page, name)
        expect(frame.locator("html")).to_have_js_property("offsetWidth", width)
    page.emulate_media(color_scheme="dark")
    expect(frame.locator("a")).to_have_css("color", "rgb(0, 0, 238)")
    page.emulate_media(color_scheme="light")
    press(page, "Dark")
    expect(frame.locator("a")).to_have_css("color", "rgb(1, 2, 3)")
    with page.context.expect_page() as opened:
        frame.get_by_role("link", name="Go").click()
    expect(opened.value).to_have_url(f"{website.url}/go")
    assert website.asked[0] == ("/go", None)
    expect(open_tab(page, "HTML source")).to_contain_text(html)
    expect(page.get_by_role("tab", name="Spam")).to_have_count(0)
    files = open_tab(page, "Attachments 1 1 inline")
    expect(files.locator("img")).to_have_js_property("naturalWidth", 1)
    with page.expect_download() as download:
        files.get_by_role("link", name="Download logo.gif").click()
    assert download.value.path().read_bytes() == PIXEL
    # Reading a property puts Playwright's own listeners in the frame, and the sandbox blocks them.
    complaints[:] = [each for each in complaints if not each.startswith("Blocked script execution")]


def test_the_action_link_is_beside_the_code_and_a_url_in_the_text_is_listed(
    page, visit, api, mailbox, website
):
    verify, manual = f"{website.url}/verify?token=a1b2c3d4e5f6", f"{website.url}/manual"
    html = (
        f'<a href="{website.url}/">Shop</a><p>Your code is 481516.</p>'
        f'<p><a href="{verify}">Verify your address</a></p><p>The manual is at {manual}</p>'
    )
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    visit(api, f"/messages/{mailbox.receive(letter(html=html))['emailId']}")

    page.get_by_role("button", name="Copy action link").click()
    expect(page.get_by_text("Copied the action link")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == verify
    assert not website.asked
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the action link").click()
    expect(opened.value).to_have_url(verify)
    assert website.asked[0] == ("/verify?token=a1b2c3d4e5f6", None)
    expect(open_tab(page, "Links 3").get_by_role("link")).to_have_text([f"{website.url}/", verify, manual])


def test_an_action_link_into_an_app_can_be_copied_but_not_followed(page, visit, api, mailbox):
    html = '<a href="myapp://verify?token=a1b2c3d4e5f6">Verify your address</a>'
    visit(api, f"/messages/{mailbox.receive(letter(html=html))['emailId']}")

    expect(page.get_by_role("button", name="Copy action link")).to_be_visible()
    expect(page.get_by_role("link", name="Open the action link")).to_have_count(0)


def test_markup_in_a_mail_stays_text_and_runs_nothing(page, visit, api, mailbox, website, complaints):
    markup = f"<img src={website.url}/x onerror=alert(1)><script>alert(2)</script>"
    html = (
        f"<p>Body</p><script>alert(3)</script><svg onload=alert(4)></svg><iframe src={website.url}></iframe>"
        f'<meta http-equiv=refresh content="0;url={website.url}"><a href="javascript:alert(5)">Click</a>'
    )
    files = [(markup, "text/html", markup.encode())]
    mailbox.receive(
        letter(markup, markup, html, files, From=Address(markup, "app", "example.com"), X_Tags="<img src=x>")
    )
    requested = []
    page.context.on("request", lambda request: requested.append(request.url))
    visit(api)

    expect(subjects(page)).to_have_text([markup])
    subjects(page).click()
    expect(page.get_by_role("heading", name=markup)).to_be_visible()
    expect(page.locator(".people")).to_contain_text(markup)
    page.frame_locator("iframe").get_by_text("Click").click()
    for name in ("Text", "Attachments", "Headers", "HTML source", "Source"):
        expect(open_tab(page, name)).to_contain_text("<script>")
    open_tab(page, "Links")

    expect(page.locator("main").locator("script, img")).to_have_count(0)
    assert not {"allow-scripts", "allow-same-origin"} & set(
        page.locator("iframe").get_attribute("sandbox").split()
    )
    assert all(url.startswith(f"{api.server.url}/") for url in requested)
    assert not website.asked
    assert not complaints


def test_remote_content_loads_only_when_asked(page, visit, api, mailbox, website, complaints):
    html = (
        f'<style>@import "{website.url}/sheet.css"; @font-face {{font-family: f; src: url({website.url}/f)}}'
        f'</style><img src="{website.url}/pixel.gif"><p style="background: url({website.url}/back.gif)">Hi'
    )
    visit(api, f"/messages/{mailbox.receive(letter(html=html))['emailId']}")
    image = page.frame_locator("iframe").locator("img")

    expect(image).to_have_js_property("complete", True)
    expect(page.get_by_text("Remote content is blocked")).to_be_visible()
    assert not website.asked

    page.get_by_role("button", name="Load remote content").click()
    expect(image).to_have_js_property("naturalWidth", 1)
    page.frames[1].wait_for_load_state()
    assert set(website.asked) == {("/sheet.css", None), ("/pixel.gif", None), ("/back.gif", None)}
    assert all("Content Security Policy" in each and website.url in each for each in complaints)
    complaints.clear()


def test_the_spam_score_is_fetched_only_when_its_tab_is_opened(page, visit, api, mailbox):
    rule = {"name": "MISSING_DATE", "score": 6.5, "description": "Missing Date: header"}
    verdict = {"score": 6.5, "threshold": 5, "isSpam": True, "report": "…", "rules": [rule], "message": None}
    scans = []
    page.route(
        "**/ui/session", lambda route: route.fulfill(json=route.fetch().json() | {"hasSpamScores": True})
    )
    page.route("**/spam", lambda route: (scans.append(route), route.fulfill(body=json.dumps(verdict))))
    visit(api, f"/messages/{mailbox.receive(letter())['emailId']}")

    open_tab(page, "History")
    assert not scans
    expect(open_tab(page, "Spam").get_by_role("row", name="MISSING_DATE")).to_contain_text("+6.5")


def test_a_tests_mailbox_goes_by_the_tests_name_until_it_is_erased(page, visit, api, complaints):
    mailbox = labelled(api, "tests/accounts/test_signup.py::test_resend")
    mailbox.receive(letter())
    visit(api)
    expect(page.locator(".row-mailbox")).to_have_text("test_resend")
    page.get_by_role("navigation").get_by_role("link", name="test_resend 1 unread", exact=True).click()
    expect(page.get_by_role("heading", name="test_resend")).to_be_visible()

    ok(api.post(f"{mailbox.path}/safe-cleanup", json={"duration": "0 seconds"}))

    expect(page.get_by_role("heading", name="This mailbox is not here")).to_be_visible()
    page.get_by_role("link", name="See the mailboxes").click()
    expect(page.get_by_role("heading", name="No mailboxes yet")).to_be_visible()
    take_refusal(complaints, 404)


def test_every_page_fits_a_phone_and_leaves_the_console_clean(page, visit, api, complaints):
    long = "W" * 200
    mailbox = labelled(api, long)
    html = f'<p>{long}<p>Your code is 481516.<p><a href="https://example.com/verify/{long}">Verify</a>'
    email_id = mailbox.receive(
        letter(long, long, html, [(long, "text/csv", b"a")], X_Tags=f"{long[:99]}, a, b")
    )["emailId"]
    page.set_viewport_size({"width": 375, "height": 700})
    overflows = "[...document.querySelectorAll('html, main, .reader, .panel, .list')]"
    overflows += ".some(each => each.scrollWidth > each.clientWidth)"

    visit(api, f"/messages/{email_id}")
    expect(page.locator(".message-facts")).to_contain_text(long)
    for name in ("HTML", "Text", "Links", "Attachments", "Headers", "HTML source", "Source", "History"):
        open_tab(page, name)
        assert not page.evaluate(overflows), name
    for name, content in [
        ("All mail", ".row"),
        (long, ".inbox-address"),
        ("Mailboxes", "table"),
        ("API keys", "table"),
        ("Webhooks", ".empty"),
        ("Usage", ".figures"),
    ]:
        page.get_by_role("button", name="Menu").click()
        page.get_by_role("navigation").get_by_role("link", name=name).click()
        expect(page.locator(content)).to_be_visible()
        assert not page.evaluate(overflows), name

    assert not complaints


def test_mail_through_a_vendors_api_shows_its_template_and_metadata(page, visit, api, mailbox):
    mail = {"from": "app@example.com", "to": mailbox.address(), "tags": [{"name": "kind", "value": "otp"}]}
    template = {"id": "sign-in", "variables": {"otp": 481516, "name": "<b>Zoë</b>"}}

    visit(api, f"/messages/{ok(api.post('/resend/emails', json=mail | {'template': template}))['id']}")
    open_tab(page, "Provider")

    for text in ("resend", "sign-in", '"name": "<b>Zoë</b>"', '"kind": "otp"'):
        expect(page.get_by_role("tabpanel")).to_contain_text(text)
    page.screenshot(path="/tmp/vendors-sdk/panel.png")
