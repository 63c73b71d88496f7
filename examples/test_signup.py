"""Sign-up over HTTP. The `mailbox` fixture comes with mailrig."""

import httpx

from mailrig import Mailbox


def test_the_code_verifies_the_address(app_url: str, mailbox: Mailbox) -> None:
    email = mailbox.address("signup")
    httpx.post(f"{app_url}/signup", data={"email": email}).raise_for_status()

    code = mailbox.wait(subject="Verify").code

    assert "You are verified" in httpx.post(f"{app_url}/verify", data={"email": email, "code": code}).text


def test_the_app_says_so_when_its_mail_is_refused(app_url: str, mailbox: Mailbox) -> None:
    mailbox.set_fault(451)

    assert "was not sent" in httpx.post(f"{app_url}/signup", data={"email": mailbox.address()}).text
    mailbox.assert_no_mail(timeout=0)
