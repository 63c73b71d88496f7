"""The SMTP side: delivers one message, or passes a caller's own dialogue on."""

import base64
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import BinaryIO, cast

from mailrig_cli.sendmail.failures import Failure, Status
from mailrig_cli.sendmail.message import Submission, with_crlf
from mailrig_cli.sendmail.route import ANY_USER, Route

_SECONDS = 60
Reply = tuple[int, bytes]


@contextmanager
def connected(route: Route) -> Iterator[smtplib.SMTP]:
    try:
        with closing(smtplib.SMTP(route.host, route.port, "localhost", _SECONDS)) as smtp:
            _expect(smtp.ehlo(), "The greeting", Status.UNAVAILABLE)
            if route.api_key:
                _log_in(smtp, route)
            yield smtp
    except (OSError, UnicodeError) as error:
        problem = getattr(error, "strerror", None) or error
        sentence = f"Cannot deliver to {route.host}:{route.port} ({problem}): start `mailrig up`, or pass -S."
        raise Failure(Status.TEMPFAIL, sentence) from None


def _log_in(smtp: smtplib.SMTP, route: Route) -> None:
    if smtp.has_extn("starttls"):
        # As between mail servers (RFC 7435): the certificate is often self-signed, and that beats no TLS.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        smtp.starttls(context=context)
        smtp.ehlo()
    plain = base64.b64encode(f"\0{route.user}\0{route.api_key}".encode(errors="surrogateescape"))
    code, text = _ask(smtp, f"AUTH PLAIN {plain.decode()}")
    if code == 535 and route.user == ANY_USER:
        text = b"The key is wrong or revoked, or is a further org's, which needs MAILRIG_URL too"
    _expect((code, text), "The login", Status.NOPERM)


def deliver(smtp: smtplib.SMTP, mail: Submission) -> None:
    """Those who are refused for good do not keep the mail from the others."""
    needs = {"8bitmime": " BODY=8BITMIME" * (not mail.data.isascii())}
    needs["smtputf8"] = " SMTPUTF8" * (not "".join([mail.sender, *mail.recipients]).isascii())
    parameters = "".join(word for extension, word in needs.items() if smtp.has_extn(extension))
    _expect(_ask(smtp, f"MAIL FROM:<{mail.sender}>{parameters}"), "The sender", Status.DATAERR)
    refusals = []
    for recipient in mail.recipients:
        try:
            _expect(_ask(smtp, f"RCPT TO:<{recipient}>"), recipient, Status.NOUSER)
        except Failure as failure:
            # The caller will try again, and then nobody may get it twice.
            if failure.status == Status.TEMPFAIL:
                raise
            refusals.append(str(failure))
    if len(refusals) < len(mail.recipients):
        try:
            reply = smtp.data(mail.data)
        except smtplib.SMTPDataError as error:
            reply = error.smtp_code, cast(bytes, error.smtp_error)
        _expect(reply, "The message", Status.DATAERR)
    with suppress(OSError):
        smtp.quit()
    if refusals:
        raise Failure(Status.NOUSER, "\n".join(refusals))


def converse(smtp: smtplib.SMTP, stdin: BinaryIO, stdout: BinaryIO) -> None:
    """`-bs`. It goes line by line, since a script may end its lines with LF, and send them all at once."""
    answer(stdout, (220, b"localhost mailrig ESMTP"))
    code = 220
    for line in map(with_crlf, stdin):
        if code == 354:
            smtp.send(line)
            if line != b".\r\n":
                continue
        elif line.strip().upper() == b"STARTTLS":
            answer(stdout, (502, b"5.5.1 A pipe needs no TLS"))
            continue
        else:
            smtp.send(line)
        code, text = smtp.getreply()
        answer(stdout, (code, text.replace(b"\nSTARTTLS", b"")))
        if code == 221:
            return
    if code == 354:
        raise Failure(Status.DATAERR, "The input ended before the dot that ends the message.")


def answer(stdout: BinaryIO, reply: Reply) -> None:
    code, text = reply
    *lines, last = text.split(b"\n")
    stdout.write(b"".join([*(b"%d-%s\r\n" % (code, each) for each in lines), b"%d %s\r\n" % (code, last)]))
    stdout.flush()


def _ask(smtp: smtplib.SMTP, command: str) -> Reply:
    smtp.send(f"{command}\r\n".encode(errors="surrogateescape"))
    return smtp.getreply()


def _expect(reply: Reply, what: str, if_for_good: Status) -> None:
    code, text = reply
    if not 200 <= code < 300:
        said = " ".join(text.decode(errors="replace").split())
        raise Failure(if_for_good if code >= 500 else Status.TEMPFAIL, f"{what} was refused: {code} {said}")
