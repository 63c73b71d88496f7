"""Finds what a template should have replaced, and what a missing value prints as."""

import re
from collections.abc import Iterator

from mailrig_contracts.patterns import regex

# Every repeat is bounded, so the search is linear.
_MARKS = (
    # Handlebars, Mustache, Jinja, Liquid, Blade and Go. JSON has a quote after its braces.
    r"\{\{\{?[#/>&~-]?\s{0,4}+[^\W\d][^{}\n]{0,120}+\}\}\}?|\{\{-?\s{0,4}+[.$@][^{}\n]{1,120}+\}\}",
    r"\{%[^%\n]{0,120}+%\}|\{!![^!\n]{1,120}+!!\}",
    # JavaScript, FreeMarker, Ruby and Rails' translations.
    r"[$#%]\{\s?[a-zA-Z_][^{}\n]{0,80}+\}",
    # ERB, EJS and PHP.
    r"<%[=-]?[^%\n]{0,120}+%>|<\?(?:php\s|=)[^?\n]{0,120}+(?:\?>)?",
    # Mailchimp; Mailgun; Salesforce and ActiveCampaign, whose marks must not be the escapes of a URL.
    r"\*\|[A-Za-z_][\w:]{0,60}+\|\*",
    r"%(?:recipient|mailing_list|unsubscribe|tag_unsubscribe)[\w.]{0,60}+%",
    r"%%[A-Za-z_]\w{1,60}+%%|(?<![\w%])%(?![A-F]{2})[A-Z][A-Z_]{2,40}+%(?!\w)",
    # Python, Java and Go. `/users/{id}` speaks of a route.
    r"%\([a-z_]\w{0,40}+\)[sd]|(?<![^\s(\"“])\{(?:[a-z_][\w.]{2,40}+|\d)\}(?![\w/])|%!\w\((?:MISSING|<nil>)\)",
    r"\[object (?:Object|Promise|Undefined)\]|<no value>|#<[A-Z][\w:]{0,60}:0x[0-9a-f]{6,16}",
    r"<[\w.]{1,80}+ object at 0x[0-9a-f]{6,16}>|[Tt]ranslation missing: [\w-]{2,10}+\.[\w.]{1,80}+",
)
_NOTHING = r"(?:undefined|null|None|nil|NaN)"
_GREETING = r"(?i:hello|hi|hey|dear|welcome(?: back)?|thanks|thank you|hallo|bonjour|hola|olá|ciao)"
_GAP = r"[^\S\n]{1,40}+"
_ENDS = r"(?=[^\S\n]{0,40}+(?:[,!:\n]|\.(?!\w)|\Z))"
# These are ordinary words too, so they count only where a name or a value belongs.
_GAPS = (
    rf"\b{_GREETING},?{_GAP}(?:{_NOTHING}(?:{_GAP}{_NOTHING})?|%s){_ENDS}",
    rf"\b(?:Hello|Hi|Hey|Dear){_GAP},",
    rf"\b(?i:your (?:[\w-]{{1,20}}+ ){{0,2}}(?:code|password|token|link|total))(?: is:?|:)"
    rf"\s{{1,40}}+{_NOTHING}{_ENDS}",
    r"\bundefined undefined\b|[$€£#](?:NaN|undefined)\b|\bInvalid Date\b(?![^\S\n][A-Z])",
)
# Looking at the first character spares most places all the branches.
_ANY_MARK = rf"(?=[{{$#%<*\[Tt])(?:{'|'.join(_MARKS)})"
_MARK = regex(_ANY_MARK)
_PLACEHOLDER = regex(rf"{_ANY_MARK}|(?=\b\w|[$€£#])(?:{'|'.join(_GAPS)})")
# Markdown's code, in which a mail speaks of a placeholder and does not hold one.
_CODE = regex(r"```(?:[^`]++|`(?!``))*+(?:```)?|`[^`\n]{1,200}+`", re.DOTALL)


def find_placeholders(text: str) -> Iterator[str]:
    for found in _PLACEHOLDER.finditer(_CODE.sub("\ufffc", text) if "`" in text else text):
        yield " ".join(found[0].split())


def has_mark(url: str) -> bool:
    return _MARK.search(url) is not None
