"""One-time codes: the labelled mail in `codes/`, and how codes are spelled and ordered."""

from pathlib import Path

import pytest

from mailrig_mail.codes import words
from mailrig_mail.codes.labels import spaced
from tests.mail.mails import body_mail, multipart, read

LABELLED = [
    pytest.param(*line.split(" ¦ ")[1:], id=f"{file.stem}-{number}")
    for file in sorted(Path(__file__).with_name("codes").glob("*.txt"))
    for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1)
]
KNOWN_MISSES = {
    # Six digits or mixed letters in a sentence of an unlisted language, with one weak sign at most.
    *("providers-42", "providers-44", "providers-46"),
    # A word right after "code", and a parcel's number with a time beside it.
    *("providers-61", "providers-64", "providers-71", "shops-50"),
}


def codes(text, subject="Hello"):
    return read(body_mail("html" if text.startswith("<") else "plain", text, subject)).codes


@pytest.mark.parametrize(("first", "subject", "body"), LABELLED)
def test_the_labelled_code_comes_first_and_mail_with_none_has_none(first, subject, body, request):
    found = codes(body.replace("\\n", "\n"), subject)

    assert (found[:1] == (() if first == "-" else (first,))) != (request.node.callspec.id in KNOWN_MISSES)


@pytest.mark.parametrize(
    ("written", "spellings"),
    [
        ("123 456", ("123456", "123 456")),
        ("123-456", ("123456", "123-456")),
        ("ABCD-EFGH", ("ABCD-EFGH", "ABCDEFGH")),
        ("G-123456", ("123456", "G-123456")),
        ("1 2 3 4 5 6", ("123456",)),
        ("１２３４５６", ("123456",)),
        ("٠١٢٣٤٥", ("012345",)),
    ],
)
def test_a_code_comes_as_it_is_typed_and_then_in_its_other_spelling(written, spellings):
    assert codes(f"Your code is {written}.") == spellings


def test_a_code_in_the_subject_and_both_bodies_is_listed_once():
    bodies = multipart("alternative", "\nCode: 482913", "Content-Type: text/html\n\n<p>Code: 482913</p>")

    assert read(f"Subject: 482913 is your code\n{bodies}").codes == ("482913",)


def test_at_most_ten_codes_are_listed_in_order():
    many = [str(each) for each in range(482900, 482930)]

    assert codes("".join(f"Code: {each}\n" for each in many)) == tuple(many[:10])


@pytest.mark.parametrize("layout", ["Your code is 482913.\n{}", "{}\nYour code is 482913."])
@pytest.mark.parametrize("filler", ["Words and more words. ", "Item 48213, "])
def test_a_code_is_found_at_either_end_of_a_huge_body(layout, filler):
    assert codes(layout.format(filler * 50_000))[0] == "482913"


@pytest.mark.parametrize("code", ["KBIZAP", "GARDEN", "lvvkt-jaldr", "mirope", "aBeLoR", "wolf42", "12abcd"])
@pytest.mark.parametrize(
    "layout",
    [
        "Your sign-in code is {0}.",
        "Access code: {0}\nValid for an hour",
        "Type the code below to log in. It works once.\n\n{0}\n\nThank you",
        "<p>Use code <b>{0}</b> to verify your address.</p>",
        '<p>Press the button (code {0}) or ignore this.</p><a href="https://example.com/v?code={0}">Go</a>',
    ],
)
def test_a_code_is_known_by_its_place_whatever_it_spells(layout, code):
    assert codes(layout.format(code))[0] == code


# Maori, Zulu, Lao and Malayalam.
@pytest.mark.parametrize(
    "sentence",
    ["Whakaurua tēnei waehere", "Faka le khodi ukuze ungene", "ປ້ອນລະຫັດນີ້", "ഈ കോഡ് നൽകുക"],
)
@pytest.mark.parametrize(
    ("layout", "code"),
    [
        ("{0}.\n\n{1}\n\nexample.com", "482913"),
        ("{0}.\n\n{1}\n\nexample.com", "BELU-RANO"),
        ("{0}:\n\n{1}\n\nexample.com", "7731"),
        ("{0}: {1}.\n\n300 s.", "482913"),
        ('<p>{0}.</p><p style="letter-spacing: 6px">{1}</p>', "GARDEN"),
        ('<p>{0}.</p><div style="text-align:center"><h1>{1}</h1></div>', "mirope"),
        ('<p>{0} ({1}).</p><a href="https://example.com/verify/{1}">→</a>', "KBIZAP"),
    ],
)
def test_a_code_is_found_in_a_language_that_no_list_has(sentence, layout, code):
    assert not words.CODE_OR_SECRET.occur_in(spaced(f" {sentence.lower()}"))
    assert codes(layout.format(sentence, code), subject="Acme")[0] == code


def test_a_heading_is_not_listed_beside_the_code():
    html = "<p>Enter the code below to log in.</p><h2>482913</h2><p>Keep this code secret.</p><h2>TIPS</h2>"

    assert codes(html) == ("482913",)


@pytest.mark.parametrize("layout", ["Your login code is {}.", "Your login code:\n\n{}\n\nIt works once."])
@pytest.mark.parametrize("value", ["undefined", "null"])
def test_a_value_that_the_app_left_unset_is_no_code(layout, value):
    assert codes(layout.format(value)) == ()


@pytest.mark.parametrize(("name", "path"), [("SAML", "auth/SAML"), ("KESTREL", "login?utm_source=KESTREL")])
def test_a_name_that_a_link_repeats_is_no_code(name, path):
    assert codes(f'<p>Sign in with {name} now.</p><a href="https://example.com/{path}">Go</a>') == ()


@pytest.mark.parametrize(
    ("author", "found"),
    [
        ("Zorvex <hello@mail.example>", ()),
        ("The ZORVEX Team <hello@mail.example>", ()),
        ("hello@mail.zorvex.example", ()),
        ("Quill <hello@mail.example>", ("ZORVEX",)),
    ],
)
def test_the_senders_signature_is_no_code(author, found):
    head = f"From: {author}\r\nSubject: Your sign-in code\r\n\r\n"

    assert read(f"{head}Enter the code from your app to sign in.\r\n\r\nZORVEX\r\n".encode()).codes == found
