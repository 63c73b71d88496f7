"""The inbox of an open instance."""

from playwright.sync_api import expect

from tests.harness.mail import letter


def test_mail_needs_no_sign_in_and_the_keys_do(open_rig, page, someone):
    open_rig.deliver([address := someone()], letter(address, html="<p>Shown to anyone</p>"))

    page.goto(open_rig.url)
    page.get_by_text(address).first.click()
    expect(page.frame_locator("iframe").get_by_text("Shown to anyone")).to_be_visible()
    expect(page.get_by_role("button", name="Sign out")).to_have_count(0)

    page.get_by_role("link", name="API keys").click()
    page.get_by_label("API key").fill(open_rig.key)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_text("this session")).to_be_visible()

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_text("its keys need an API key")).to_be_visible()


def test_another_sites_page_gets_nothing(open_rig, page, website, complaints):
    page.goto(website.url)
    mailboxes = f"{open_rig.url}/api/mailboxes"

    with page.expect_response(mailboxes) as posted:
        page.evaluate("url => fetch(url, {method: 'POST', mode: 'no-cors'}).catch(() => {})", mailboxes)
    with page.expect_response(mailboxes) as followed:
        page.evaluate("url => { location = url }", mailboxes)

    assert (posted.value.status, followed.value.status) == (403, 403)
    page.wait_for_load_state()
    complaints.clear()
