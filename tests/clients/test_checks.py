"""The HTML check and the link check, from Python and from the command line."""

import os
import shlex

import pytest

import mailrig
from tests.harness.docs import snippet
from tests.harness.processes import Run
from tests.harness.site import Site
from tests.harness.waiting import PATIENCE


@pytest.fixture(scope="module")
def trusting(rig, start_for_module):
    return start_for_module(Run(rig, "gateway", link_check_allow_private=True))


@pytest.fixture
def site():
    with Site() as site:
        yield site


def test_the_guides_blocks_pass_a_sound_mail_and_spare_its_link(cli, api, trusting, site, box, deliver):
    deliver("Hi", html=f'<p><a href="{site.url}/verify">Verify</a> <a href="{site.url}/help">Help</a></p>')

    for line in snippet("docs/checks.md", "sh", "mailrig check").splitlines():
        cli(*shlex.split(line)[1:], MAILRIG_URL=trusting.url)
    with mailrig.Client(trusting.url, api.key) as client:
        exec(snippet("docs/checks.md", "python", "check_html"), {"client": client, "message": box.wait()})

    assert site.paths == ["/help", "/help"]


async def test_the_client_gives_both_reports_whole(api, site, box, deliver):
    deliver("Hi", html=f'<div style="border-radius: 4px"><a href="{site.url}">{{{{name}}}}</a></div>')

    async with mailrig.AsyncClient(api.server.url, api.key) as client:
        report = await client.check_html(box.wait().id, clients="outlook.windows")
        links = await client.check_links(box.wait().id)
        with pytest.raises(mailrig.ApiError, match="is not known"):
            await client.check_html(box.wait().id, clients=["gmail", "gmial"])

    assert (report.score, report.problems[0].examples) == (66.6, ["{{name}}"])
    assert report.warnings[0].clients[0].support == "no"
    assert not links
    assert (links.unchecked, links.links[0].url) == (1, site.url)


def test_check_html_fails_on_a_problem_or_a_low_score(cli, deliver):
    deliver("Hi", html='<div style="border-radius: 4px">Hello undefined</div>')
    check = ("check", "html", "latest", "--client", "outlook.windows")
    lenient = (*check, "--allow", "placeholder")

    assert cli(*check, code=1) == "The HTML check failed: placeholder.\n"
    assert cli(*lenient, "--min-score", "66.6").splitlines() == [
        "Score 66.6 of 100",
        "",
        "Problems",
        '  placeholder: The HTML holds a placeholder or a missing value: "Hello undefined".',
        "",
        "Features that clients lack, worst first",
        "  border-radius  unsupported in Outlook Windows",
    ]
    assert "66.6 is below 70" in cli(*lenient, "--min-score", "70", code=1)
    assert cli(*lenient, "--json")["warnings"][0]["slug"] == "css-border-radius"


def test_a_mail_without_html_reaches_no_score(cli, deliver):
    deliver("Plain")

    assert cli("check", "html", "latest") == "There is nothing to score.\n"
    assert "no HTML" in cli("check", "html", "latest", "--min-score", "1", code=1)


def test_a_closed_pipe_does_not_make_a_check_pass(spawn, deliver):
    deliver("Hi {{name}}")
    reading, writing = os.pipe()
    os.close(reading)

    process = spawn("check", "html", "latest", stdout=writing)
    os.close(writing)

    assert process.wait(PATIENCE) == 1


def test_check_links_fails_unless_every_link_is_known_to_work(cli, trusting, site, deliver):
    deliver("Hi", text=f"{site.url}/405 and {site.url}/302?to=/404")
    check, on = ("check", "links", "latest"), {"MAILRIG_URL": trusting.url}

    assert cli(*check, code=1) == "The link check failed: 2 unchecked.\n"
    assert "MAILRIG_LINK_CHECK_ALLOW_PRIVATE" in cli(*check, "--allow", "unchecked")
    assert cli(*check, code=1, **on) == "The link check failed: 1 broken, 1 unknown.\n"
    printed = cli(*check, "--allow", "unknown", "--no-follow", **on)
    assert printed.splitlines()[1] == f"ok\t302\t{site.url}/302?to=/404"
    assert cli(*check, "--exclude", "/40", "--json", **on)["skipped"] == 2
