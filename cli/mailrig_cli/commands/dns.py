"""`mailrig dns`."""

from ipaddress import ip_address
from textwrap import wrap
from typing import TYPE_CHECKING, Annotated

import typer

from mailrig_cli.commands.operating import operate
from mailrig_cli.commands.options import DataDir, Json
from mailrig_cli.tables import print_json

if TYPE_CHECKING:
    from mailrig_core.commands import Commands
    from mailrig_core.domains.dns_records import DnsRecord


def dns(
    ip: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="A public address of this machine. Repeatable."),
    ] = None,
    data_dir: DataDir = None,
    as_json: Json = False,
) -> None:
    """Print the DNS records to publish for the mail domain."""

    try:
        addresses = [ip_address(each) for each in ip or ()]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--ip") from None

    async def find(commands: "Commands") -> "list[DnsRecord]":
        from mailrig_core.domains.dns_records import instance_records
        from mailrig_core.secret_key import try_secret_key

        # A key that was sealed with another secret key would be of no use to the sender.
        await try_secret_key(commands.runtime)
        return instance_records(commands.settings, await commands.dkim_keys.of_instance(), addresses)

    print_records(operate(data_dir, find), as_json)


def print_records(records: "list[DnsRecord]", as_json: bool) -> None:
    if as_json:
        print_json({"records": [record._asdict() for record in records]})
        return
    for record in records:
        # A TXT string holds 255 bytes at most, and a reader joins them again.
        strings = wrap(record.value, 255, drop_whitespace=False, break_on_hyphens=False)
        value = " ".join(f'"{each}"' for each in strings) if record.type == "TXT" else record.value
        print(f"; {record.purpose}\n{record.name}. IN {record.type} {value}")
