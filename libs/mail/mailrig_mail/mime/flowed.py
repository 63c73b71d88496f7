"""Joins the soft-wrapped lines of format=flowed text (RFC 3676 §4)."""

import io

_SIGNATURE = "-- "  # §4.3


def unflow(text: str, *, delete_space: bool) -> str:
    """`text` has "\\n" line ends. A quoted paragraph keeps its marks, once."""
    out = io.StringIO()
    # The quote depth of the paragraph that the last line left open.
    open_depth: int | None = None
    for written in io.StringIO(text):
        line = written.removesuffix("\n")
        unquoted = line.lstrip(">")
        depth = len(line) - len(unquoted)
        content = unquoted.removeprefix(" ")  # §4.4
        if open_depth is not None and (depth != open_depth or content == _SIGNATURE):  # §4.5
            out.write("\n")
            open_depth = None
        if open_depth is None and depth:
            out.write(line[: len(line) - len(content)])
        if content.endswith(" ") and content != _SIGNATURE:
            out.write(content[:-1] if delete_space else content)
            open_depth = depth
        else:
            out.write(content + written[len(line) :])
            open_depth = None
    if open_depth is not None and text.endswith("\n"):
        out.write("\n")
    return out.getvalue()
