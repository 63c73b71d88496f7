"""Which URLs are safe to keep, and where they stand in plain text."""

import re
from collections.abc import Iterator

from mailrig_contracts.patterns import regex
from mailrig_mail.urls import cjk

# Apps register their own schemes, so no list of good ones could be complete. These carry code or
# a whole document, or wrap a URL that does.
_DANGEROUS = regex(
    r"(?:javascript|vbscript|livescript|jscript|ecmascript|mocha|data|blob|filesystem|view-source|jar|mhtml):",
    re.IGNORECASE,
)
# Browsers skip some of these in a scheme (WHATWG URL §4.4), and old ones skipped the rest.
_IGNORABLE = regex(r"[^!-~]+")
# The colon is searched for first, which is far quicker than trying for a scheme at every word.
_COLON = regex(r":(?:(?<=[A-Za-z0-9+-]{2}:)//|(?<=mailto:))")
_SCHEME = regex(
    r"(?<![A-Za-z0-9])(?:[A-Za-z][A-Za-z0-9+-]{1,31}+(?:\.[a-z][a-z0-9-]{0,31}+){0,6}+://|mailto:)"
)
_LONGEST_SCHEME = 240
# Up to the closing bracket, unless a paragraph or another URL begins first.
_REST_IN_ANGLES = regex(r"(?:[^\s<>]++|(?!\n\s*?\n)\s(?![a-z]++://)){1,500}+(?=>)")
_BRACKET_OR_END = regex(
    r'[()\[\]{}\s<>"`\x00-\x1f\x7f«»“”※→←★☆■▼\u3001-\u3004\u3008-\u3020\uff01-\uff0f\uff1a-\uff20\uff3b-\uff3d'
    rf"\uff5b-\uff65{cjk.LETTERS}]"
)
# Left in by mistake, and a part of the URL for all its spaces.
_PLACEHOLDER = regex(r"\{\{[^{}\n]{1,100}+\}\}|\[object Object\]|<no value>")
_SENTENCE_BEFORE = regex(r".+[.+-](?=https?://)", re.IGNORECASE)
# Brackets and foreign words in all of a text's URLs. After so many, the first one ends a URL.
_MOST_STEPS = 100_000
_OPENER_OF = {")": "(", "]": "[", "}": "{"}
_TRAILING_PUNCTUATION = ".,;:!?'*’…("


def is_dangerous(url: str) -> bool:
    """Whether following or loading the URL could run something. Entities must be decoded already."""
    if url.startswith(("https://", "http://")):
        return False
    scheme, colon, _ = url.partition(":")
    return _DANGEROUS.match(_IGNORABLE.sub("", scheme) + colon) is not None


def find_urls(text: str) -> Iterator[tuple[str, int, int]]:
    """The URLs in plain text, without the punctuation around them, and where each starts and ends."""
    at, steps = 0, iter(range(_MOST_STEPS))
    while colon := _COLON.search(text, at):
        earliest, at = max(at, colon.start() - _LONGEST_SCHEME), colon.end()
        earliest = max(earliest, text.rfind(" ", earliest, at), text.rfind("\n", earliest, at))
        if not (scheme := _SCHEME.search(text, earliest, at)):
            continue
        start = scheme.start()
        # RFC 3986 appendix C: white space between angle brackets comes from wrapping the line.
        if text.endswith(("<", "<URL:"), 0, start) and (rest := _REST_IN_ANGLES.match(text, at)):
            at = rest.end()
            url = "".join(text[start:at].split())
        else:
            at = _end_of_url(text, at, steps)
            url = _trim(text[start:at])
        if not url.endswith(("://", "mailto", "mailto:")) and not is_dangerous(url):
            yield url, start, at


def _end_of_url(text: str, start: int, steps: Iterator[int]) -> int:
    """A URL ends at white space, at a quote, at a bracket that it did not open, or where prose resumes."""
    unclosed = dict.fromkeys("([{", 0)
    at = start
    while mark := _BRACKET_OR_END.search(text, at):
        at = mark.end()
        if mark[0].isspace() or next(steps, None) is None:
            return mark.start()
        if mark[0] in "{[<" and (placeholder := _PLACEHOLDER.match(text, mark.start())):
            at = placeholder.end()
        elif mark[0] in unclosed:
            unclosed[mark[0]] += 1
        elif (opener := _OPENER_OF.get(mark[0])) and unclosed[opener]:
            unclosed[opener] -= 1
        elif mark[0].isalnum():
            is_prose, at = cjk.is_prose_at(text, start, mark.start())
            if is_prose:
                return at
        else:
            return mark.start()
    return len(text)


def _trim(url: str) -> str:
    # A dotted scheme is an app's (com.example.app://), unless it is a sentence with no space after it.
    if sentence := _SENTENCE_BEFORE.match(url, 0, url.index(":") + 3):
        url = url[sentence.end() :]
    return url.rstrip(_TRAILING_PUNCTUATION)
