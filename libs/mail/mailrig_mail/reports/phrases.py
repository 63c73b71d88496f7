"""Compiles the lists of phrases by which reports are recognised."""

import re

from mailrig_contracts.patterns import regex


def phrases(listed: str) -> re.Pattern[str]:
    """One pattern from one for each line, to be searched for in `plain` text.

    `~` is a short gap within a sentence. Lines that start with `#` are comments.
    """
    lines = (line.strip() for line in listed.splitlines())
    choices = "|".join(line for line in lines if line and not line.startswith("#"))
    return regex(choices.replace("~", "[^.;。]{0,50}?"))


def plain(text: str) -> str:
    """In lower case on one line, so that a phrase is found however it was wrapped."""
    return " ".join(text.lower().replace("’", "'").split())
