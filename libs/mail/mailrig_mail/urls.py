"""Which URLs are safe to keep, and where they stand in plain text."""

import re

from mailrig_contracts.patterns import regex

# Apps register their own schemes, so no list of good ones could be complete. These carry code or
# a whole document, or wrap a URL that does.
_DANGEROUS = regex(
    r"(?:javascript|vbscript|livescript|jscript|ecmascript|mocha|data|blob|filesystem|view-source|jar|mhtml):",
    re.IGNORECASE,
)
# Browsers skip some of these in a scheme (WHATWG URL §4.4), and old ones skipped the rest.
_IGNORABLE = regex(r"[^!-~]+")
_SCHEME = regex(
    r"(?<![A-Za-z0-9])(?:[A-Za-z][A-Za-z0-9+-]{1,31}+(?:\.[a-z][a-z0-9-]{0,31}+){0,6}+://|mailto:)"
)
_BRACKET_OR_END = regex(r'[()\[\]{}\s<>"`\x00-\x1f\x7f«»“”、。，；！？（）「」『』【】]')
_SENTENCE_BEFORE = regex(r".+[.+-](?=https?://)", re.IGNORECASE)
_OPENER_OF = {")": "(", "]": "[", "}": "{"}
_TRAILING_PUNCTUATION = ".,;:!?'*’…("


def is_dangerous(url: str) -> bool:
    """Whether following or loading the URL could run something. Entities must be decoded already."""
    if url.startswith(("https://", "http://")):
        return False
    scheme, colon, _ = url.partition(":")
    return _DANGEROUS.match(_IGNORABLE.sub("", scheme) + colon) is not None


def find_urls(text: str) -> list[str]:
    """The URLs in plain text, without the punctuation around them (RFC 3986 appendix C)."""
    if "://" not in text and "mailto:" not in text:
        return []
    urls = []
    at = 0
    while scheme := _SCHEME.search(text, at):
        at = _end_of_url(text, scheme.end())
        url = _trim(text[scheme.start() : at])
        if not url.endswith(("://", "mailto")) and not is_dangerous(url):
            urls.append(url)
    return urls


def _end_of_url(text: str, start: int) -> int:
    """A URL ends at white space, at a quote, or at a bracket that it did not open itself."""
    unclosed = dict.fromkeys("([{", 0)
    for mark in _BRACKET_OR_END.finditer(text, start):
        if mark[0] in unclosed:
            unclosed[mark[0]] += 1
        elif (opener := _OPENER_OF.get(mark[0])) and unclosed[opener]:
            unclosed[opener] -= 1
        else:
            return mark.start()
    return len(text)


def _trim(url: str) -> str:
    # A dotted scheme is an app's (com.example.app://), unless it is a sentence with no space after it.
    if sentence := _SENTENCE_BEFORE.match(url, 0, url.index(":") + 3):
        url = url[sentence.end() :]
    return url.rstrip(_TRAILING_PUNCTUATION)
