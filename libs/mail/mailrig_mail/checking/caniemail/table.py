"""Reads `table.json` when it is first needed, and a feature's results when that is first found."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from typing import Literal, NamedTuple

Support = Literal["yes", "partial", "no", "unknown"]
_SUPPORT: dict[str, Support] = {"y": "yes", "a": "partial", "n": "no", "u": "unknown"}


class Client(NamedTuple):
    family: str
    platform: str
    family_name: str
    platform_name: str

    @property
    def id(self) -> str:
        return f"{self.family}.{self.platform}"

    @property
    def name(self) -> str:
        return f"{self.family_name} {self.platform_name}"

    @property
    def reads_conditionals(self) -> bool:
        """The Outlooks that draw mail with Word's engine."""
        return self.family == "outlook" and self.platform in ("windows", "windows-mail")


class Result(NamedTuple):
    client: Client
    version: str
    support: Support
    notes: tuple[str, ...]
    """Keys of the feature's `notes`."""
    is_latest: bool
    """Whether no later version of the client has a known result."""


@dataclass(frozen=True)
class Feature:
    slug: str
    title: str
    description: str
    """In Markdown, as the notes are."""
    url: str
    category: str
    keywords: str
    tags: list[str]
    notes: dict[str, str]
    packed_results: str

    @cached_property
    def results(self) -> tuple[Result, ...]:
        """For every tested version of every client."""
        found = []
        for client, packed in zip(table().clients, self.packed_results.split("|"), strict=True):
            tests = [each.split("=") for each in packed.split(",") if each]
            latest = next((version for version, outcome in reversed(tests) if outcome[0] != "u"), None)
            for version, outcome in tests:
                letter, *notes = outcome.split("#")
                found.append(Result(client, version, _SUPPORT[letter], tuple(notes), version == latest))
        return tuple(found)


@dataclass(frozen=True, slots=True)
class Table:
    date: str
    clients: tuple[Client, ...]
    features: Mapping[str, Feature]


@cache
def table() -> Table:
    stored = json.loads(files(__package__).joinpath("table.json").read_bytes())
    features = (Feature(packed_results=row.pop("results"), **row) for row in stored["features"])
    clients = tuple(Client(*each) for each in stored["clients"])
    return Table(stored["date"], clients, {each.slug: each for each in features})
