"""Writes the pages that come from the code. Run it with `make docs`; a test fails if they are out of date."""

from pathlib import Path

from pydantic.fields import FieldInfo

from docs.counterparts import switching_page
from docs.events import asyncapi_document, events_page
from mailrig_contracts.limits import MIB
from mailrig_runtime.settings import Settings, variable
from mailrig_runtime.settings.section import Section

DOCS = Path(__file__).parent
_SETTINGS_INTRO = """\
# Settings

Each setting is an environment variable. An empty one counts as unset, and a flag such as `--http-port` wins
over its variable. A duration is a number and a unit: `30 minutes`, `2 days`.
Give every service the same settings.

`MAILRIG_DATA_DIR` is the default of `--data-dir`, and `MAILRIG_URL` tells clients where the gateway is.

This page is generated from the code by `make docs`.
"""


def _default(name: str, field: FieldInfo) -> str:
    value = field.default
    if value is None or value == ():
        return ""
    if name.endswith("_bytes"):
        return f"`{value}` ({value // MIB} MiB)"
    return f"`{','.join(map(str, value)) if isinstance(value, tuple) else str(value).lower()}`"


def _section(section: type[Section]) -> str:
    rows = (
        f"| `{variable(name)}` | {_default(name, field)} | {field.description} |\n"
        for name, field in section.model_fields.items()
    )
    return f"\n## {section.__doc__}\n\n| variable | default | meaning |\n|---|---|---|\n{''.join(rows)}"


def settings_page() -> str:
    return _SETTINGS_INTRO + "".join(
        _section(each) for each in Settings.__bases__ if issubclass(each, Section)
    )


PAGES = {
    "from-mailpit.md": switching_page,
    "settings.md": settings_page,
    "events.md": events_page,
    "asyncapi.json": asyncapi_document,
}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), encoding="utf-8")
