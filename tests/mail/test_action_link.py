import json
import random
import string
from pathlib import Path

import pytest

from tests.harness.mail import letter, shared
from tests.mail.mails import body_mail, read


def labelled_mails():
    for path in sorted((Path(__file__).parent / "links").glob("*.txt")):
        for number, line in enumerate(path.read_text().splitlines(), 1):
            language, link, body, *unsubscribe = line.split(" ¦ ")
            raw = body_mail("html" if body.startswith("<") else "plain", body.replace("\\n", "\n"))
            headers = "".join(f"List-Unsubscribe: {each}\r\n" for each in unsubscribe).encode()
            yield pytest.param(
                headers + raw, None if link == "-" else link, id=f"{path.stem}-{number}-{language}"
            )


@pytest.mark.parametrize(("raw", "link"), list(labelled_mails()))
def test_the_action_link_is_the_one_that_the_mail_asks_for(raw, link):
    assert read(raw).action_link == link


def test_every_template_gives_its_link_and_no_false_warning():
    folder = shared("samples/templates")
    expected = {
        name: each["link"] for name, each in json.loads((folder / "expected.json").read_text()).items()
    }

    contents = {name: read((folder / name).read_bytes()) for name in expected}

    assert [name for name, link in expected.items() if link and contents[name].action_link != link] == []
    assert all(set(each.links) <= set(each.urls) for each in contents.values())
    warned = [each for content in contents.values() for each in content.warnings if '"' in each]
    assert [each.split('"')[1] for each in warned] == ["/"]


def test_a_broken_button_is_not_made_good_by_the_text_part():
    text = "Verify your address:\n\nhttps://app.example/verify?token=Zq81mPx0k"
    html = '<a class="btn" href="https://{{ host }}/v">Go on</a>'

    assert read(letter(text=text, html=html)).action_link == "https://{{ host }}/v"


def test_a_footer_icon_is_no_action_link_though_the_text_part_spells_it_out():
    text = "Your export was deleted.\n\nSource: https://forge.example/pipit/server"
    html = '<p>Your export was deleted.</p><a href="https://forge.example/pipit/server"><img src="f.png"></a>'

    assert read(letter(text=text, html=html)).action_link is None


@pytest.mark.parametrize("remedy", ["please contact our team.", "just ignore this email"])
def test_a_sentence_for_the_reader_who_did_not_ask_may_end_before_the_button(remedy):
    html = f'<p>If it was not you, {remedy}</p><p><a href="https://app.example/r?t=1">Reset password</a></p>'

    assert read(body_mail("html", html)).action_link == "https://app.example/r?t=1"


def test_no_random_token_changes_the_choice():
    draw = random.Random(1)
    tokens = ["".join(draw.choices(string.ascii_letters + string.digits + "-_", k=43)) for _ in range(200)]

    for token in (*tokens, "Xy7unsubQ1", "a9deny4Kq2"):
        link = f"https://app.example/t/{token}"
        assert read(body_mail("plain", f"https://app.example/news/1\n\n{link}")).action_link == link
