"""One-time codes: the labelled mail in `codes/`, and how codes are spelled and ordered."""

from pathlib import Path

import pytest

from tests.mail.mails import body_mail, multipart, read

LABELLED = [
    pytest.param(*line.split(" ¦ ")[1:], id=f"{file.stem}-{number}")
    for file in sorted(Path(__file__).with_name("codes").glob("*.txt"))
    for number, line in enumerate(file.read_text(encoding="utf-8").splitlines(), 1)
]
# A year, and a postal code, on a line of their own under words about signing in.
KNOWN_MISSES = {"tuning-117", "later-56"}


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
