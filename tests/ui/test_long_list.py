"""The list of 100,000 mails, which a stand-in for `/api/messages` makes up."""

from urllib.parse import parse_qsl, urlsplit

from playwright.sync_api import expect

from tests.ui.steps import row, subjects

CHANGE = """async times => {
    const {feed} = await import("/ui/static/js/live.js");
    while (times--) feed.dispatchEvent(new Event("changed"));
}"""


class Mails:
    """Mail N has the time and the sequence N."""

    def __init__(self, page):
        self.newest, self.deleted, self.asked, self.held = 100_000, set(), [], None
        page.route("**/api/messages?*", self.answer)

    def answer(self, route):
        if self.held is not None:
            return self.held.append(route)
        query = dict(parse_qsl(urlsplit(route.request.url).query))
        self.asked.append(query)
        start = int(query["cursor"].partition("-")[2]) - 1 if "cursor" in query else self.newest
        numbers = [each for each in range(start, start - int(query["limit"]), -1) if each not in self.deleted]
        fields = {"mailbox": "a", "from": "app@example.com", "to": [], "tags": [], "status": "received"}
        messages = [
            fields | {"emailId": str(n), "subject": f"Mail {n}", "time": n, "sequence": n} for n in numbers
        ]
        return route.fulfill(json={"messages": messages, "nextCursor": f"{numbers[-1]}-{numbers[-1]}"})


def scroll_to(page, rows):
    page.locator(".list").evaluate(
        "(list, rows) => list.scrollTop = rows * list.querySelector('.row').offsetHeight", rows
    )


def test_few_rows_are_drawn_and_a_change_reads_only_those_in_sight(page, visit, api):
    mails = Mails(page)
    visit(api)
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    expect(subjects(page).first).to_have_text("Mail 100000")
    for rows in range(50, 501, 50):
        scroll_to(page, rows)
        expect(row(page, f"Mail {100_000 - rows}")).to_be_attached()
    scroll_to(page, 300)
    expect(row(page, "Mail 99700")).to_be_in_viewport()
    assert subjects(page).count() < 40

    place = row(page, "Mail 99700").bounding_box()
    mails.newest, mails.deleted, mails.asked, mails.held = 105_000, {99_698, 99_703}, [], []
    with page.expect_request("**/api/messages?*"):
        page.evaluate(CHANGE, 1)
    page.evaluate(CHANGE, 100)
    (waiting,), mails.held = mails.held, None
    mails.answer(waiting)
    expect(row(page, "Mail 99698")).to_have_count(0)
    assert row(page, "Mail 99700").bounding_box() == place
    assert len(mails.asked) <= 2
    assert all("cursor" in each and each["limit"] == "50" for each in mails.asked)

    # The burst is above, and none of it is skipped on the way down.
    scroll_to(page, 0)
    expect(subjects(page).first).to_have_text("Mail 105000")
    scroll_to(page, 45)
    expect(row(page, "Mail 104950")).to_be_in_viewport()

    # Just below the top, a burst is not read to its end to get back to the rows in sight.
    scroll_to(page, 3)
    expect(row(page, "Mail 104997")).to_be_in_viewport()
    mails.newest, mails.deleted, mails.asked = 110_000, {104_995}, []
    page.evaluate(CHANGE, 1)
    expect(row(page, "Mail 104995")).to_have_count(0)
    expect(row(page, "Mail 104997")).to_be_in_viewport()
    assert len(mails.asked) <= 4
