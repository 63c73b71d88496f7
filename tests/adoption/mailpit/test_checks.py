"""The link, HTML and spam checks, beside Mailpit."""

import socket

from tests.adoption.mailpit.comparing import (
    MESSAGES,
    Pair,
    anything,
    unexcused,
)
from tests.adoption.mailpit.mails import ANN, MAILS
from tests.harness.mail import letter
from tests.harness.mailpit import Pit, mailpit
from tests.harness.processes import Run
from tests.harness.site import Site
from tests.harness.spamd import spamd


def test_the_link_check(empty):
    # Bound, so that it is nobody else's, but not listening.
    with Site() as site, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        paths = ("200", "404", "500", "405", "302?to=/200", "302?to=/404")
        html = "".join(f'<a href="{site.url}/{path}">a</a>' for path in paths)
        html += f'<img src="{site.url}/a.png"><a href="http://127.0.0.1:{port}/">b</a>'
        html += '<a href="mailto:a@example.com">c</a>'
        empty.deliver("links", letter(text=f"See {site.url}/201 now", html=html, To=ANN[0]), ANN)

        for follow in ("false", "true"):
            both = empty.answers("GET", "/api/v1/message/<links>/link-check", follow=follow)
            for each in both:
                each["json"]["Links"] = {link["URL"]: link for link in each["json"]["Links"]}
            assert unexcused(*both, ("Wording", f"{port}/.Status$", anything)) == []
    empty.same("GET", MESSAGES)


def test_the_html_check(empty):
    html = (
        '<html><body><div style="display:flex;border-radius:4px"><p style="margin:0">Hi</p>'
        "<table><tr><td>a</td></tr></table><video></video></div></body></html>"
    )
    empty.deliver("styled", letter(html=html, To=ANN[0]), ANN)
    empty.deliver("plain", *MAILS["plain"])

    both = empty.answers("GET", "/api/v1/message/<styled>/html-check")

    theirs, ours = ({each["Slug"]: each for each in side["json"].pop("Warnings")} for side in both)
    assert unexcused(*both, ("HTML check", r"Total\.", anything), ("HTML check", "Platforms", anything)) == []
    assert abs(both[0]["json"]["Total"]["Supported"] - both[1]["json"]["Total"]["Supported"]) < 5
    for slug in ("css-display-flex", "css-border-radius", "css-margin", "html-video"):
        for warning in (theirs[slug], ours[slug]):
            warning["Results"] = min(warning["Results"], key=lambda result: result["Name"])
        excuses = [
            ("HTML check", r"^(Description|Keywords|NotesByNumber\.\d+)$", anything),
            ("HTML check", r"^Score\.\w+(ed|al)$", lambda a, b: abs(a - b) < 3),
        ]
        assert unexcused(theirs[slug], ours[slug], *excuses) == []
    empty.same("GET", "/api/v1/message/<plain>/html-check")


def test_the_spam_check(rig, mailbox, start):
    with (
        spamd() as url,
        Pit.of(mailbox, start(Run(rig, "gateway", spamd_url=url))) as ours,
        mailpit(f"--enable-spamassassin={url.removeprefix('tcp://')}", login=ours.login) as theirs,
    ):
        gtube = "XJS*C4JDBQADN1.NSBN3*2IDNEN*GTUBE-STANDARD-ANTI-UBE-TEST-EMAIL*C.34X"
        (pair := Pair(theirs, ours)).deliver("spam", letter(text=gtube, To=ANN[0]), ANN)
        both = pair.answers("GET", "/api/v1/message/<spam>/sa-check")

    for each in both:
        each["json"]["Rules"] = [rule for rule in each["json"]["Rules"] if rule["Name"] == "GTUBE"]
    assert unexcused(*both, ("Source", r"^json\.Score$", lambda a, b: abs(a - b) < 5)) == []
    assert both[1]["json"]["IsSpam"]
    assert both[1]["json"]["Rules"]
