from playwright.sync_api import expect

from tests.harness.mail import letter
from tests.harness.processes import Run
from tests.harness.site import Site
from tests.ui.steps import open_tab, press


def test_the_html_check_shows_problems_and_what_the_chosen_clients_lack(page, visit, api, mailbox):
    html = '<div style="border-radius: 4px">Hello {{a&lt;i&gt;b}}</div>'
    visit(api, f"/messages/{mailbox.receive(letter(html=html))['emailId']}")

    panel = open_tab(page, "Checks")
    expect(panel.get_by_role("alert")).to_contain_text("{{a<i>b}}")
    panel.get_by_label("Mail clients").select_option(label="Outlook Windows")
    expect(panel.locator(".score strong")).to_have_text("66.6")
    panel.get_by_text("border-radius", exact=True).click()
    expect(panel.locator(".feature-body")).to_contain_text("VML")

    panel.get_by_label("Mail clients").select_option(label="Apple Mail iOS")
    expect(panel.locator(".score")).to_contain_text("nothing is lacking")
    expect(panel.locator(".feature")).to_have_count(0)


def test_links_are_asked_for_only_at_the_press_of_a_button(page, visit, rig, start, api, mailbox):
    gateway = start(Run(rig, "gateway", link_check_allow_private=True))
    with Site() as site, gateway.api(api.key) as client:
        text = f"Verify your email: {site.url}/verify?token=a1b2c3d4e5f6a7b8\n\nOur blog: {site.url}/404"
        visit(client, f"/messages/{mailbox.receive(letter(text=text))['emailId']}")

        panel = open_tab(page, "Checks")
        expect(panel).to_contain_text("No placeholders")
        assert not site.visits

        press(panel, "Check links")
        expect(panel.locator(".checked-link .badge")).to_have_text(["404 Not Found", "left out"])
        assert site.paths == ["/404"]

        panel.get_by_label("Leave out the action link").uncheck()
        press(panel, "Check links")
        expect(panel.locator(".checked-link .badge")).to_have_text(["404 Not Found", "200 OK"])
