from pathlib import Path

import pytest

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


@pytest.mark.parametrize(("raw", "link"), labelled_mails())
def test_the_action_link_is_the_one_that_the_mail_asks_for(raw, link):
    assert read(raw).action_link == link
