"""Reads sendmail's command line."""

import getopt
import re
from dataclasses import dataclass, field

from mailrig_cli.sendmail.failures import Failure, Status

HELP = """\
Usage: mailrig sendmail [OPTIONS] [--] [RECIPIENT]...

  Deliver a message from stdin, with sendmail's flags.

Options:
  -t                 Also send to the addresses in To, Cc and Bcc.
  -i, -oi            A line with only a dot does not end the message.
  -f, -r ADDRESS     The envelope's sender.  [default: you, at localhost]
  -F NAME            The sender's name, if the message has no From.
  -bs                Speak SMTP on stdin and stdout.
  -S HOST[:PORT]     The SMTP server.  [default: the instance's, or else localhost:1025]
  --url URL          The instance.  [default: MAILRIG_URL, or else the local `up`]
  --api-key KEY      Deliver to this key's org.  [default: MAILRIG_API_KEY]
  --data-dir FOLDER  The data folder of the `up` to use.  [default: as for `up`]
  --help             Show this message and exit.

  Flags for a real mail server, such as -B, -N, -odi and -oem, are ignored."""
_USED = "tif:r:F:b:S:o:O:"
_IGNORED = "A:B:C:d:e:Gh:L:mN:nR:UV:vX:"
_LONG = ["help", "smtp-addr=", "url=", "api-key=", "data-dir="]


@dataclass
class Flags:
    recipients: list[str] = field(default_factory=list)
    reads_recipients: bool = False
    ends_at_a_dot: bool = True
    speaks_smtp: bool = False
    wants_help: bool = False
    sender: str | None = None
    name: str = ""
    server: str | None = None
    url: str | None = None
    api_key: str | None = field(default=None, repr=False)
    data_dir: str | None = None


def read_flags(arguments: list[str]) -> Flags:
    if any(re.search(r"[\r\n]", each) for each in arguments):
        raise Failure(Status.USAGE, "An argument has a line break in it.")
    try:
        options, recipients = getopt.gnu_getopt(arguments, _USED + _IGNORED, _LONG)
    except getopt.GetoptError as error:
        raise Failure(Status.USAGE, f"The {error}: see `mailrig sendmail --help`.") from None
    flags = Flags(recipients)
    for option, value in options:
        match option:
            case "-t":
                flags.reads_recipients = True
            case "-i":
                flags.ends_at_a_dot = False
            case "-o" | "-O" if value.lower() in ("i", "itrue", "ignoredots", "ignoredots=true"):
                flags.ends_at_a_dot = False
            case "-f" | "-r":
                flags.sender = value
            case "-F":
                flags.name = value
            case "-b" if value in ("m", "s"):
                flags.speaks_smtp = value == "s"
            case "-b":
                raise Failure(
                    Status.USAGE, f"-b{value} is for a real mail server: only -bm and -bs work here."
                )
            case "-S" | "--smtp-addr":
                flags.server = value
            case "--url":
                flags.url = value
            case "--api-key":
                flags.api_key = value
            case "--data-dir":
                flags.data_dir = value
            case "--help":
                flags.wants_help = True
    return flags
