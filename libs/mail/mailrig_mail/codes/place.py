"""Where a candidate stands on its line, and among the lines around it. No language is needed for this."""

from mailrig_contracts.patterns import regex
from mailrig_mail.codes.candidates import Candidate

DECORATION = " *_`\"'[]()<>|=-#«»“”「」【】"

_CHARS_BEFORE, _CHARS_AFTER = 200, 70
_SENTENCE_MARKS = tuple(".!。।۔។။።։")
# Some scripts end a sentence with no mark.
_SENTENCE_CHARS = 35
# From here on scripts have no spaces, and a sentence runs straight on after a code.
_UNSPACED = "\u3000"
_STATE = regex(r", [A-Z]{2} \Z")
_UNDER_STREET = regex(r"(?:\n\d{1,5} [^\n]{3,35}+|[^\W\d] \d{1,3})\n(?:[^\n]{1,30}+\n){0,2}\Z")
_FIGURE = regex(r"\n\d[\d,.]++(?:\n|\Z)")
_LIFETIME = regex(r"(?<![\d.,:/])(?:5|10|15|20|30|60|[1369]00)(?: ?[^\W\d]|\.(?!\d))")


class Place:
    """One occurrence of a candidate."""

    def __init__(self, text: str, candidate: Candidate) -> None:
        self.text, self.candidate = text, candidate
        self.written = text[candidate.start : candidate.end]
        self.before = text[max(0, candidate.start - _CHARS_BEFORE) : candidate.start]
        self.after = text[candidate.end : candidate.end + _CHARS_AFTER]
        above, _, self.left = self.before.rpartition("\n")
        self.right = self.after.partition("\n")[0]
        left, following = self.left.rstrip(DECORATION), self.right.lstrip(DECORATION)[:1]
        self.is_alone = not left and not following
        self.ends_clause = not following.isalnum() or following >= _UNSPACED
        # The text that leads up to it: on its own line, or else the last line above that has any.
        self.lead = left or above.rstrip(f"{DECORATION}\n").rpartition("\n")[2]

    @property
    def is_all(self) -> bool:
        """The whole of its text."""
        return self.is_alone and not self.before.strip() and not self.after.strip()

    @property
    def is_announced(self) -> bool:
        """After a colon, or alone under a sentence."""
        if self.lead.endswith(":"):
            return self.ends_clause
        return self.is_alone and (self.lead.endswith(_SENTENCE_MARKS) or len(self.lead) >= _SENTENCE_CHARS)

    @property
    def is_in_list(self) -> bool:
        """A line of an address, or one figure among others."""
        return self.is_alone and bool(
            _UNDER_STREET.search(self.before[-100:])
            or _FIGURE.search(f"{self.before[-40:]}_{self.after[:40]}")
        )

    @property
    def follows_state(self) -> bool:
        """As in "Salem, OR 97301"."""
        return _STATE.search(self.left[-5:]) is not None

    @property
    def is_shouted(self) -> bool:
        """In capitals among capitals, where they set nothing off."""
        return self.written.isupper() and (self.left[-8:] + self.right[:8]).isupper()

    @property
    def has_lifetime(self) -> bool:
        """Whether a round number is near, as in "valid for 10 minutes"."""
        return _LIFETIME.search(f"{self.before}_{self.after}") is not None
