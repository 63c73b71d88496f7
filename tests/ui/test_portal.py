"""Signing in, and managing an org, in Chromium."""

import re

from playwright.sync_api import expect

from tests.harness.api import ok, refused
from tests.harness.mail import letter
from tests.harness.waiting import until
from tests.ui.steps import heading, press, take_refusal


def test_the_link_that_up_prints_works_once_and_for_both_names_of_this_machine(page, outbound):
    link = re.search(r"http\S+/login\?token=\S+", outbound.output())[0]
    by_name = outbound.url.replace("127.0.0.1", "localhost")

    for each in (link.replace(outbound.url, by_name), link):
        page.goto(each, wait_until="commit")
        expect(heading(page, "All mail")).to_be_visible()
        expect(page).to_have_url(f"{by_name}/")
    page.goto(f"{outbound.url}/usage?a=b", wait_until="commit")
    expect(heading(page, "Usage")).to_be_visible()
    expect(page).to_have_url(f"{by_name}/usage?a=b")
    press(page, "Sign out")
    expect(heading(page, "Sign in")).to_be_visible()
    page.goto(link, wait_until="commit")

    expect(page.get_by_role("alert")).to_contain_text("was used already")
    expect(page).to_have_url(f"{outbound.url}/")
    assert not page.context.cookies()


def test_a_key_is_minted_and_revoked_and_the_session_ends_with_its_own(page, rig, api, complaints):
    page.goto(f"{rig.url}/keys")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.get_by_role("alert")).to_have_text("Invalid API key")
    page.keyboard.type(f"{api.key}\n")

    press(page, "New key")
    page.keyboard.type("CI\n")
    minted = rig.api(page.get_by_role("dialog", name="Your new key").locator("code").inner_text())
    expect(page.get_by_role("button", name="Copy key")).to_be_focused()
    press(page, "Done")
    ok(minted.get("/api/usage"))
    expect(page.get_by_role("button", name="New key")).to_be_focused()
    assert minted.key not in page.content()

    press(page, "Revoke CI")
    press(page, "Cancel")
    ok(minted.get("/api/usage"))
    press(page, "Revoke CI")
    press(page, "Revoke key")
    expect(page.get_by_text("revoked", exact=True)).to_be_visible()
    refused(minted.get("/api/usage"), 401)

    press(page, "Revoke test")
    press(page, "Revoke key")
    expect(page.get_by_role("alert")).to_contain_text("You were signed out")
    assert not page.context.cookies()
    take_refusal(complaints, 401)


def test_a_mailbox_is_made_disabled_and_scheduled_for_cleanup(page, visit, api):
    def state():
        (mailbox,) = ok(api.get("/api/mailboxes"))["mailboxes"]
        return mailbox["label"], mailbox["enabled"], mailbox["scheduledForCleanup"]

    visit(api, "/mailboxes")
    press(page.get_by_role("main"), "New mailbox")
    page.keyboard.type("checkout\n")
    expect(heading(page, "checkout")).to_be_visible()

    press(page, "Disable")
    press(page, "Clean up…")
    press(page, "Schedule cleanup")
    expect(page.get_by_text("cleanup scheduled")).to_be_visible()
    assert state() == ("checkout", False, True)

    press(page, "Cancel cleanup")
    expect(page.get_by_text("cleanup scheduled")).to_be_hidden()
    press(page, "Enable")
    expect(page.get_by_role("button", name="Disable")).to_be_focused()
    assert state() == ("checkout", True, False)


def test_a_callback_is_registered_retried_and_deleted(page, visit, aside, outbound, subscriber, complaints):
    visit(api := aside(outbound.new_org), "/callbacks")
    press(page, "New webhook")
    page.get_by_label("URL").fill("ftp://127.0.0.1/")
    press(page, "Register")
    expect(page.get_by_role("alert")).to_contain_text("url:")
    take_refusal(complaints, 400)
    page.get_by_label("URL").fill(subscriber.url)
    press(page, "Register")
    expect(page.get_by_role("dialog")).to_contain_text("whsec_")
    press(page, "Done")
    (offered,) = ok(api.get("/api/callbacks"))["callbacks"]

    subscriber.replies = [503] * 3
    api.new_mailbox().receive(letter())
    subscriber.wait_for("email.received", 3)
    press(page, "Refresh")
    page.locator("summary").click()
    press(page, "Retry now")
    expect(page.locator("summary")).to_contain_text("delivered")
    expect(page.locator(".timeline strong")).to_have_text(["HTTP 503"] * 3 + ["HTTP 200"])

    press(page, "Delete")
    press(page, "Delete webhook")
    expect(heading(page, "No webhooks yet")).to_be_visible()
    assert set(offered["events"]) == set(subscriber.register(api).callback["events"])


def test_usage_counts_a_bounce_and_its_suppression_is_lifted(page, visit, aside, outbound, relay, someone):
    api, gone = aside(outbound.new_org), someone()
    relay.at_rcpt[gone].append("550 5.1.1 No such user")
    api.send_email([someone(), gone])
    until(api.suppressed)
    visit(api, "/usage")

    expect(page.get_by_role("meter", name="Today")).to_have_attribute("aria-valuenow", "2")
    expect(page.locator(".card", has=heading(page, "Storage"))).to_contain_text("in 1 message")
    press(page, f"Lift {gone}")
    press(page, "Lift suppression")

    expect(page.get_by_text("Nobody is suppressed")).to_be_visible()
    assert not api.suppressed()


def test_an_org_that_is_shut_out_is_told_why(page, visit, aside, rig, api, complaints):
    ended = aside(rig.new_org, "trial", trial_days=0)
    visit(ended, ok(ended.get("/api/usage"), 402)["checkoutUrl"].removeprefix(rig.url))
    expect(heading(page, "The trial has ended")).to_be_visible()

    visit(api)
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    aside(rig.with_commands, lambda commands: commands.orgs.suspend(api.org, "Unpaid"))
    expect(page.get_by_text("Reason: Unpaid")).to_be_visible()
    take_refusal(complaints, 403)


def test_the_api_reference_renders_and_calls_the_api_with_no_other_host(page, visit, api, complaints):
    requested = []
    page.context.on("request", lambda request: requested.append(request.url))
    page.emulate_media(color_scheme="dark")
    visit(api, "/api/docs")

    paths = ok(api.get("/api/openapi.json"))["paths"]
    expect(page.locator(".opblock")).to_have_count(sum(map(len, paths.values())))
    expect(page.locator("html")).not_to_have_css("background-color", "rgba(0, 0, 0, 0)")
    operation = page.locator(".opblock-post", has=page.locator('[data-path="/api/mailboxes"]'))
    operation.locator(".opblock-summary-control").click()
    press(operation, "Try it out")
    press(operation, "Execute")

    expect(operation.locator(".live-responses-table")).to_contain_text("@mailrig.test")
    assert len(ok(api.get("/api/mailboxes"))["mailboxes"]) == 1
    assert all(url.startswith((f"{api.server.url}/", "data:")) for url in requested)
    assert not complaints
