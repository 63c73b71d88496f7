"""What the mail as a whole says of a candidate. Each fact is worked out only if it is asked for."""

from functools import cached_property

from mailrig_contracts.patterns import regex
from mailrig_mail.codes import words
from mailrig_mail.codes.candidates import find_whole
from mailrig_mail.codes.labels import Label, label_before, spaced
from mailrig_mail.html.emphasis import Emphasis
from mailrig_mail.html.reading import Reading

_MAX_ANCHORS = 200
_MAX_LINKED = 20
_OPENING_CHARS = 600

# URLs are in English, whatever the language of the mail.
_CODE_PARAMETER = regex(r"[?&#;]([\w-]{0,20}(?:[Cc]ode|otp|[Tt]oken)|pin)=([A-Za-z0-9-]{4,24}+)(?![\w%])")
_SIGN_IN_URL = regex(
    r"(?:verif|confirm|activat|reset|log-?in|sign-?in|auth|otp|magic)\S*?"
    r"(?<!id)(?<!user)(?<!name)(?<!org)(?<!team)(?<!source)(?<!campaign)[=/]\Z"
)
_URL = regex(r"://\S++")
_HOST = regex(r"://([\w.-]++)")
PRICE = regex(r"[$€£¥₹₩₽₺₪฿₫%]| \d++[.,]\d\d(?![\d.])")


class Setting:
    def __init__(self, subject: str, bodies: list[str], plain: str, html: Reading) -> None:
        """`subject` and `bodies` are normalized. `plain` still has its URLs."""
        self._subject, self._bodies = subject, bodies
        self._anchors = html.anchors[:_MAX_ANCHORS]
        self._urls = " ".join(
            dict.fromkeys([*_URL.findall(plain), *(each.href[:2000] for each in self._anchors)])
        )
        self.emphasis = Emphasis(html.markup)
        # What links carry as a code.
        self.linked = {
            value
            for name, value in _CODE_PARAMETER.findall(self._urls)[:_MAX_LINKED]
            if not words.OTHER_KIND.occur_in(spaced(f" {name.lower()}"))
        }

    def is_linked(self, written: str) -> bool:
        """Whether a link carries it as a code. A URL's own words are small, or short as SAML is."""
        if written in self.linked:
            return True
        is_apart = written.isupper() and len(written) > 5 and written not in self._subject
        return is_apart and self.is_in_sign_in_link(written)

    def is_in_sign_in_link(self, written: str) -> bool:
        """Under any name, as in `/verify/482913`."""
        start = find_whole(written, self._urls)
        return start > 0 and _SIGN_IN_URL.search(self._urls[max(0, start - 200) : start].lower()) is not None

    def is_in_subject_and_body(self, written: str) -> bool:
        return written in self._subject and any(written in body for body in self._bodies)

    def is_other_in_subject(self, written: str) -> bool:
        """As in "Order 482913"."""
        before, found, _ = self._subject[:_OPENING_CHARS].partition(written)
        return bool(found) and label_before(f" {before.lower()}", words.CODE) is Label.OTHER

    def is_button(self, word: str) -> bool:
        return word.lower() in self._buttons

    def repeats(self, word: str, text: str) -> bool:
        """As a sender does its name: twice in one text, or in a subject that is not about a code."""
        is_title = word in self._subject and not (self.has_code_in_subject or self.may_hide_its_label)
        return is_title or find_whole(word, text[find_whole(word, text) + len(word) :]) >= 0

    def is_own_word(self, word: str) -> bool:
        """Whether the mail also has it as a name, in a host or with one capital."""
        return word.lower() in self._hosts or (
            word != (name := word.title())
            and any(find_whole(name, text) >= 0 for text in (self._subject, *self._bodies))
        )

    @cached_property
    def subject_words(self) -> str:
        return spaced(f" {self._subject[:_OPENING_CHARS].lower()}")

    @cached_property
    def has_code_in_subject(self) -> bool:
        return label_before(f" {self._subject[:_OPENING_CHARS].lower()}", words.CODE) > Label.NONE

    @cached_property
    def may_hide_its_label(self) -> bool:
        """Whether it is in a language that the lists know little of, and is no bill or offer."""
        opening = " ".join(body[:_OPENING_CHARS] for body in self._bodies)
        plain = self.subject_words + spaced(opening.lower())
        return not words.FAMILIAR.occur_in(plain) and not PRICE.search(opening)

    @cached_property
    def _buttons(self) -> set[str]:
        return {anchor.text[:50].lower() for anchor in self._anchors}

    @cached_property
    def _hosts(self) -> list[str]:
        return ".".join(set(_HOST.findall(self._urls))).lower().split(".")
