"""Mail to authenticate."""

from mailrig_mail.authentication.signing import new_key, sign

KEY = new_key()
# Only ever compared with records: nothing connects to it.
PUBLIC_IP = "192.0.2.7"


def mail(author="app@example.test", body=b"Hello\r\n", above=b""):
    return above + f"From: {author}\r\nTo: jo@mailrig.test\r\nSubject: Hi there\r\n\r\n".encode() + body


def signed(raw=None, domain="example.test", selector="s1"):
    return sign(mail() if raw is None else raw, domain, selector, KEY)


def words(verdicts):
    return verdicts.spf, verdicts.dkim, verdicts.dmarc


async def inline(size, work, *args, **kwargs):
    return work(*args, **kwargs)
