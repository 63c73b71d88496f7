"""Fills in the tables of options on the page for those who come from Mailpit or MailHog."""

import re
from collections.abc import Sequence
from pathlib import Path

from mailrig_cli.embedded.counterparts import MAILHOG, MAILPIT, Option

_TABLES = {
    "Mailpit": [each for each in MAILPIT if each.here],
    "MailHog": [each for each in MAILHOG if each.here],
    "missing": [each for each in (*MAILPIT, *MAILHOG) if not each.here],
}


def switching_page() -> str:
    page = (Path(__file__).parent / "from-mailpit.md").read_text(encoding="utf-8")
    return re.sub(
        r"(<!-- make docs: (\w+) -->\n)(?:\|.*\n)*", lambda found: found[1] + _table(_TABLES[found[2]]), page
    )


def _table(options: Sequence[Option]) -> str:
    names = ["flag", "variable", "in mailrig"] if options[0].here else ["flag", "variable"]
    rows = [names, ["---"] * len(names)]
    for each in options:
        theirs = [", ".join(f"`{name}`" for name in names.split()) for names in (each.flags, each.variables)]
        rows.append([*theirs, each.here][: len(names)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
