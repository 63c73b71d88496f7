"""The short labels on an email."""

from collections.abc import Iterable

from mailrig_core.errors import Invalid, quoted

_MOST = 50
_LONGEST = 100


def checked_tags(given: Iterable[str]) -> tuple[str, ...]:
    """Each once, whatever its case."""
    tags = _distinct(given)
    for tag in tags:
        if not _is_fit(tag):
            raise Invalid(
                "tags", f"{quoted(tag)} is no tag: one has 1 to {_LONGEST} printable characters, and no comma"
            )
    if len(tags) > _MOST:
        raise Invalid("tags", f"an email may have at most {_MOST}")
    return tags


def tags_in_header(value: str) -> tuple[str, ...]:
    """Mail is never refused for its tags, so unfit ones are left out."""
    return tuple(filter(_is_fit, _distinct(value.split(","))))[:_MOST] if value else ()


def _distinct(given: Iterable[str]) -> tuple[str, ...]:
    tags: dict[str, str] = {}
    for tag in (" ".join(each.split()) for each in given):
        tags.setdefault(tag.lower(), tag)
    return tuple(tags.values())


def _is_fit(tag: str) -> bool:
    return 0 < len(tag) <= _LONGEST and tag.replace("\u200d", "").isprintable() and "," not in tag
