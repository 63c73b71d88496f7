"""The checks as an agent gets them."""

import json

from tests.harness.mail import letter
from tests.mcp.test_mcp import connect


async def test_the_html_check_names_the_clients_and_gives_notes_for_a_few(api, mailbox):
    email_id = mailbox.receive(letter("Hi {{name}}", html='<b style="border-radius: 0">Hi</b>'))["emailId"]

    async with connect(api) as agent:
        everywhere = await agent("check_html", emailId=email_id)
        outlook = await agent("check_html", emailId=email_id, client="outlook.windows")
        assert "gmail (" in await agent.error("check_html", emailId=email_id, client=["gmial"])

    assert "untrusted" in next(iter(everywhere.values()))
    assert everywhere["problems"][0]["examples"] == ["{{name}}"]
    assert "outlook.windows" in everywhere["warnings"][0]["unsupported"]
    assert "yahoo" in everywhere["warnings"][0]["partial"]
    assert "VML" in outlook["warnings"][0]["notes"][0]


async def test_results_stay_small_and_put_the_worst_first(api, mailbox):
    names = (
        "gap inset float filter opacity transform transition animation hyphens resize widows orphans cursor"
    )
    style = "".join(f"{name}:calc(1vw+1rem+1ch+1vh+1ex+1vmax+1vmin) !important;" for name in names.split())
    links = "".join(
        f'<a href="http://127.0.0.1:9/{number}/{{{{{"a" * 900}}}}}">a</a>' for number in range(300)
    )
    html = (
        f'<style>a:hover,a:has(b)::after{{{style}}}</style><video><svg><form>{links}<a href="nowhere">b</a>'
    )
    email_id = mailbox.receive(letter(html=html))["emailId"]

    async with connect(api) as agent:
        features = await agent("check_html", emailId=email_id)
        checked = await agent("check_links", emailId=email_id, exclude=["/7/"])

    for result in (features, checked):
        assert len(json.dumps(result)) < 8000
        assert "left out" in result["cut"]
        assert "untrusted" in next(iter(result.values()))
    assert (checked["passed"], checked["broken"], checked["unchecked"], checked["skipped"]) == (
        False,
        1,
        299,
        1,
    )
    assert checked["links"][0]["url"] == "nowhere"
    assert "MAILRIG_LINK_CHECK_ALLOW_PRIVATE" in checked["links"][1]["reason"]
