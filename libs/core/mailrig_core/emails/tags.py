"""The short labels on an email."""

from collections.abc import Iterable

from mailrig_core.errors import Invalid, quoted

_MOST = 50
LONGEST_TAG = 100


def checked_tags(given: Iterable[str]) -> tuple[str, ...]:
    """Each once, whatever its case."""
    tags = _distinct(given)
    for tag in tags:
        if not _is_fit(tag):
            raise Invalid(
                "tags",
                f"{quoted(tag)} is no tag: one has 1 to {LONGEST_TAG} printable characters, and no comma",
            )
    if len(tags) > _MOST:
        raise Invalid("tags", f"an email may have at most {_MOST}")
    return tags


def tags_in_header(value: str) -> tuple[str, ...]:
    """Mail is never refused for its tags, so unfit ones are left out."""
    return tuple(filter(_is_fit, _distinct(value.split(","))))[:_MOST] if value else ()


def with_plus_tags(tags: tuple[str, ...], addresses: Iterable[str], mailbox: str) -> tuple[str, ...]:
    """Adds `a` and `b` for `name+a+b@host`, as Mailpit does. The mailbox's own id is no tag."""
    added = [
        tag
        for address in addresses
        if "+" in address
        for tag in address.rpartition("@")[0].strip('"').split("+")[1:]
        if tag.lower() != mailbox
    ]
    return tags_in_header(",".join((*tags, *added))) if added else tags


def _distinct(given: Iterable[str]) -> tuple[str, ...]:
    tags: dict[str, str] = {}
    for tag in (" ".join(each.split()) for each in given):
        tags.setdefault(tag.lower(), tag)
    return tuple(tags.values())


def _is_fit(tag: str) -> bool:
    return 0 < len(tag) <= LONGEST_TAG and tag.replace("\u200d", "").isprintable() and "," not in tag
