"""One-time codes in the public templates: as they stand, and with each code drawn anew."""

import email
import json
import random
import string
from email.policy import SMTP

import pytest

from tests.harness.mail import shared
from tests.mail.mails import read

TEMPLATES = shared("samples/templates")
EXPECTED = {
    name: each["code"] for name, each in json.loads((TEMPLATES / "expected.json").read_text()).items()
}
WITH_CODE = [name for name, code in EXPECTED.items() if code]
WORDS = {
    3: "fox oak sun map",
    4: "lamp rain wolf tide",
    5: "maple tiger cloud brick",
    6: "garden planet silver bridge",
    8: "mountain elephant hospital sandwich",
}


def own_alphabet(code, size, rng):
    kinds = (string.digits, string.ascii_uppercase, string.ascii_lowercase)
    return "".join(rng.choices("".join(kind for kind in kinds if set(kind) & set(code)), k=size))


def letters(code, size, rng):
    return "".join(rng.choices(string.ascii_lowercase, k=size))


def syllables(code, size, rng):
    return "".join(rng.choice("aeiou" if at % 2 else "bdfgklmnprstvz") for at in range(size))


def word(code, size, rng):
    return rng.choice(WORDS[size].split())


DRAWS = [(own_alphabet, str)] + [
    (draw, case) for draw in (letters, syllables, word) for case in (str.upper, str.lower)
]


def drawn_anew(code, draw, case, rng):
    return case("-".join(draw(code, len(group), rng) for group in code.split("-")))


def with_code(raw, old, new):
    """Decodes each part first, since an encoding may split or hide the code."""
    message = email.message_from_bytes(raw, policy=SMTP)
    message.replace_header("Subject", message["Subject"].replace(old, new))
    for part in message.walk():
        if part.get_content_maintype() == "text":
            part.set_content(part.get_content().replace(old, new), part.get_content_subtype(), cte="base64")
    return message.as_bytes()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_template_gives_its_code_first_or_has_none(name):
    codes = read((TEMPLATES / name).read_bytes()).codes

    assert codes[:1] == ((EXPECTED[name],) if EXPECTED[name] else ())


@pytest.mark.parametrize("name", WITH_CODE)
def test_a_template_gives_its_code_whatever_the_code_spells(name):
    raw, rng = (TEMPLATES / name).read_bytes(), random.Random(name)
    drawn = [drawn_anew(EXPECTED[name], draw, case, rng) for draw, case in DRAWS]

    found = [read(with_code(raw, EXPECTED[name], code)).codes[:1] for code in drawn]

    assert found == [(code,) for code in drawn]
