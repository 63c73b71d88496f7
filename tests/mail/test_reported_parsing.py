"""Mail with the traits of bug reports against other tools, delivered over SMTP and read through the API."""

from tests.harness.mail import shared

REPORTED = shared("samples/reported")


def receive(mailbox, name):
    return mailbox.receive((REPORTED / f"{name}.eml").read_bytes())


def test_a_filter_finds_a_subject_across_a_fold(mailbox):
    receive(mailbox, "subject-tab-fold")

    found = mailbox.wait(subject="your account today")

    assert found["subject"].endswith("added to your account today")
    assert found["content"]["headers"]["subject"] == found["subject"]


def test_an_8_bit_subject_is_read_in_the_charset_of_the_text_part(mailbox):
    receive(mailbox, "raw-header-charset")

    found = mailbox.wait(subject="订单")

    assert found["subject"] == found["content"]["headers"]["subject"] == "您的订单已发货"


def test_the_last_html_alternative_is_the_body_and_the_other_is_attached(mailbox):
    content = receive(mailbox, "two-html-alternatives")["content"]

    assert content["links"] == ["https://app.example/new"]
    assert [each["contentType"] for each in content["attachments"]] == ["text/html"]


def test_texts_in_a_mixed_multipart_are_joined(mailbox):
    content = receive(mailbox, "mixed-text-then-html")["content"]

    assert content["text"] == "Reset: https://app.example/reset?t=9\nRegards"


def test_a_content_id_in_encoded_words_is_the_one_that_the_html_names(mailbox):
    content = receive(mailbox, "cid-encoded-word")["content"]

    assert f'src="cid:{content["attachments"][0]["contentId"]}"' in content["html"]
