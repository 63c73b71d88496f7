"""No bytes make the reader raise, or name a stranger."""

from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.reports.causes import cause_of, is_hard
from mailrig_mail.reports.reading import enclosed_headers, read_report
from tests.reports.reports import ANN, BOB, DAEMON, arf, dsn, group

SEEDED = settings(
    derandomize=True, database=None, deadline=None, max_examples=400, suppress_health_check=list(HealthCheck)
)
TEXTS = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("invented/*.txt")))
WHOLE = [(DAEMON + dsn(group())).encode(), arf().encode()]
WHOLE += [case.partition(b"\n")[2] for case in TEXTS.split(b"\n==== ")]
ODD = [b"\\x{d800}", b"@\xc3\xbc..", b"\r", b"\x00", b"\xff", b"\n\n", b"=?utf-7?q?+2AA-?="]
PIECE = st.binary(max_size=20) | st.sampled_from(ODD) | st.sampled_from(b"".join(WHOLE).splitlines(True))


@st.composite
def damaged(draw):
    raw = draw(st.sampled_from(WHOLE))
    for piece in draw(st.lists(PIECE, max_size=8)):
        at = draw(st.integers(0, len(raw)))
        raw = raw[:at] + piece + raw[at + draw(st.integers(0, 30)) :]
    return raw


@SEEDED
@given(st.binary() | damaged(), st.sampled_from([[], [ANN], [ANN, BOB, ANN.upper()], [""]]))
def test_any_bytes_give_at_most_one_finding_for_each_recipient(raw, recipients):
    findings = read_report(raw, recipients, StructureLimits())
    named = [finding.recipient for finding in findings]
    assert set(named) <= set(recipients)
    assert len(named) == len({each.lower() for each in named})
    assert all(len(each.diagnostic) <= 500 and each.diagnostic.isprintable() for each in findings)
    assert isinstance(enclosed_headers(raw, StructureLimits()), bytes)


@SEEDED
@given(st.text())
def test_any_text_has_a_cause_that_agrees_with_its_hardness(text):
    assert not is_hard(text) or cause_of(text) in ("unknown_recipient", "other")
