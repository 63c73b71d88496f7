"""What breaks a mail in any client."""

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.checking.survey import read_survey
from tests.harness.mail import letter, shared


def problems_of(raw):
    return read_survey(raw, StructureLimits()).problems


def placeholders(**parts):
    return [each for it in problems_of(letter(**parts)) if it.kind == "placeholder" for each in it.examples]


@pytest.mark.parametrize(
    "placeholder",
    [
        *("{{name}}", "{{ user.name | upper }}", "{{{body}}}", "{{#if a}}", "{{ .Token }}", "{{ $name }}"),
        *("{% endif %}", "{% %}", "${x}", "#{user.name}", "%{count}", "<%= name %>", "<?= $name ?>"),
        *("*|FNAME|*", "%recipient.x%", "%%first_name%%", "%FIRSTNAME%", "%(name)s", "{name}", "{0}"),
        *("[object Object]", "<no value>", "%!s(MISSING)", "translation missing: en.mail.title"),
        *("Hello undefined", "Dear null null", "Hi None", "Hi ,", "Your login code is undefined"),
        *("$NaN", "Invalid Date"),
    ],
)
def test_a_placeholder_is_found_in_the_subject_the_html_and_the_text(placeholder):
    line = f"So: {placeholder}, and more"

    assert placeholders(subject=line, html=f"<p>{line}</p>", text=line) == [placeholder] * 3


@pytest.mark.parametrize(
    "text",
    [
        "Hi, None of your files were changed.",
        "Hello Nullah, the value is undefined or null.",
        "Attachments: None",
        "Save 20% on all and 50%OFF on 10%, for $5 {or so}.",
        'GET /users/{id} gave {"a":{"b":{}}} and {{"c": 1}}',
        "https://app.test/%E3%81%ABC%AF?q=%DE%AD%BE",
        "Write `{{name}}` or\n```\n${x}\n```",
        "Invalid Date Format",
    ],
)
def test_ordinary_text_raises_no_alarm(text):
    assert placeholders(text=text) == []


def test_html_is_searched_as_a_reader_sees_it():
    html = """<style>a{b:c}@media x{a{b:c}}</style><script>`${a}`</script><!-- {{old}} -->
        <p>Hello <b>undefined</b>!</p><p>Hi</p><p>None.</p><pre>{{sample}}</pre><img alt="{{logo}}">
        <a href="https://app.test/%7B%7Btoken%7D%7D">a</a><a href="https://app.test/?u=%recipient.id%">b</a>"""

    assert placeholders(html=html, text="{{sample}} https://app.test/reset/undefined") == [
        "Hello undefined",
        "{{logo}}",
        "https://app.test/%7B%7Btoken%7D%7D",
        "https://app.test/?u=%recipient.id%",
        "https://app.test/reset/undefined",
    ]


def test_images_need_an_alt_unless_they_are_decoration():
    html = """<img src="a.png"><img src="a.png"><img src="b.png" alt=""><img src="c.png" alt>
        <img src="pixel.gif" width="1" height="1"><img src="d.png" role="presentation">"""

    (problem,) = problems_of(letter(html=html))

    assert (problem.kind, problem.count, problem.examples) == ("missing-alt", 2, ("a.png",))


def test_a_blank_text_part_is_as_good_as_none():
    assert [each.kind for each in problems_of(letter(text=" ", html="<p>Hi</p>"))] == ["no-text-part"]


def test_gmail_clips_by_bytes_and_not_by_characters():
    def is_clipped(html):
        return "clipped" in [it.kind for it in problems_of(f"Content-Type: text/html\r\n\r\n{html}".encode())]

    assert not is_clipped("é" * 51 * 1024)
    assert is_clipped("é" * 51 * 1024 + ".")


def test_real_templates_raise_no_false_alarm():
    found = {
        (path.parent.name, example)
        for path in shared("samples/templates").glob("*/*.eml")
        for problem in problems_of(path.read_bytes())
        if problem.kind == "placeholder"
        for example in problem.examples
    }

    # These do have Mailchimp's merge tag as their <title>.
    assert found == {("supertokens", "*|MC:SUBJECT|*")}
