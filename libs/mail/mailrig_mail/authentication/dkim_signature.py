"""Reads one DKIM signature and its key, and checks it against the header (RFC 6376 section 6.1)."""

import base64
import hashlib
import time
from dataclasses import dataclass
from typing import Any

import dkim
from dkim.crypto import RSASSA_PKCS1_v1_5_verify, UnparsableKeyError, parse_public_key
from dkim.util import InvalidTagValueList, parse_tag_value
from nacl.exceptions import BadSignatureError
from nacl.signing import VerifyKey

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex
from mailrig_mail.authentication.canonical import BodyForm, relaxed_field, select_fields, simple_field
from mailrig_mail.authentication.domains import ascii_domain, domain_of
from mailrig_mail.authentication.results import Signature
from mailrig_mail.headers.block import HeaderBlock

_KEY_TYPES = {b"rsa-sha256": b"rsa", b"ed25519-sha256": b"ed25519"}  # RFC 8301 section 3.1 drops rsa-sha1.
_MIN_RSA_BITS = 1024  # RFC 8301 section 3.2
# The sender chooses these, and the work grows faster than they do.
_MAX_RSA_BITS = 8192
_MAX_EXPONENT_BITS = 64
_MAX_KEY_RECORD = 4 * KIB
_MAX_FIELD = 32 * KIB
_CLOCK_SKEW = 300

_CANONICALIZATION = regex(rb"(simple|relaxed)(?:/(simple|relaxed))?")
_B_TAG = regex(rb"((?:\A[^:]*+:|;)\s*+b\s*+=)[^;]*+")
_Tags = dict[bytes, bytes]


@dataclass(frozen=True, slots=True)
class Claim:
    """A well-formed signature that has yet to be checked."""

    domain: str
    selector: str
    identity_domain: str
    key_type: bytes
    relaxed_header: bool
    signed_names: tuple[bytes, ...]
    body_form: BodyForm
    body_hash: bytes
    proof: bytes
    field: bytes

    @property
    def key_name(self) -> str:
        return f"{self.selector}._domainkey.{self.domain}"


def read_signature(field: bytes) -> Claim | Signature:
    """A `Signature` where the field alone settles the result."""
    tags = _tags(field.partition(b":")[2]) if len(field) <= _MAX_FIELD else {}
    domain, selector = (ascii_domain(tags.get(tag, b"").decode(errors="replace")) for tag in (b"d", b"s"))
    try:
        claim = _claim(field, tags, domain, selector)
        expires = int(tags[b"x"]) if b"x" in tags else None
        # Its patterns for base64 are quadratic in white space, and it would call an expired one malformed.
        dkim.validate_signature_fields({tag: _squeezed(value) for tag, value in tags.items() if tag != b"x"})
    except (dkim.ValidationError, LookupError, ValueError):
        return Signature(domain, selector, "neutral")
    if not claim.key_type or b"from" not in claim.signed_names:
        return Signature(domain, selector, "permerror")
    if expires is not None and expires < time.time() - _CLOCK_SKEW:
        return Signature(domain, selector, "fail")
    return claim


def check_header(block: HeaderBlock, claim: Claim, records: list[bytes]) -> str:
    """The signature's result, if its body hash is right. `records` are those at its `key_name`."""
    key = _public_key(claim, records)
    if key is None:
        return "permerror"
    canonical = relaxed_field if claim.relaxed_header else simple_field
    # One From more than was signed, so that adding another breaks it (RFC 6376 section 8.15).
    fields = select_fields(block, (*claim.signed_names, b"from"))
    digest = hashlib.sha256(b"".join(map(canonical, fields)))
    digest.update(canonical(_B_TAG.sub(rb"\1", claim.field)).removesuffix(b"\r\n"))
    if claim.key_type == b"rsa":
        return "pass" if RSASSA_PKCS1_v1_5_verify(digest, claim.proof, key) else "fail"
    try:
        key.verify(digest.digest(), claim.proof)  # RFC 8463 section 3
    except (BadSignatureError, ValueError):
        return "fail"
    return "pass"


def _claim(field: bytes, tags: _Tags, domain: str, selector: str) -> Claim:
    forms = _CANONICALIZATION.fullmatch(tags.get(b"c", b"simple").lower())
    if not (forms and domain and selector):
        raise ValueError("c=, d= or s= is malformed")
    return Claim(
        domain=domain,
        selector=selector,
        identity_domain=domain_of(tags[b"i"].decode(errors="replace")) if b"i" in tags else domain,
        key_type=_KEY_TYPES.get(tags[b"a"], b""),
        relaxed_header=forms[1] == b"relaxed",
        signed_names=_items(tags[b"h"]),
        body_form=BodyForm(forms[2] == b"relaxed", int(tags[b"l"]) if b"l" in tags else None),
        body_hash=_base64(tags[b"bh"]),
        proof=_base64(tags[b"b"]),
        field=field,
    )


def _public_key(claim: Claim, records: list[bytes]) -> Any:
    """None if it is missing, revoked, weak, or not for this signature (RFC 6376 section 6.1.2)."""
    candidates = (_tags(record) for record in records if len(record) <= _MAX_KEY_RECORD)
    tags = next((tags for tags in candidates if b"p" in tags), {})
    if not tags.get(b"p") or not _key_applies(tags, claim):
        return None
    try:
        if claim.key_type == b"ed25519":
            return VerifyKey(_base64(tags[b"p"]))
        key = parse_public_key(_base64(tags[b"p"]))
    except (UnparsableKeyError, AssertionError, IndexError, ValueError):
        return None
    is_sized = _MIN_RSA_BITS <= key["modulus"].bit_length() <= _MAX_RSA_BITS
    return key if is_sized and 1 < key["publicExponent"].bit_length() <= _MAX_EXPONENT_BITS else None


def _key_applies(tags: _Tags, claim: Claim) -> bool:
    """RFC 6376 section 3.6.1."""
    return (
        tags.get(b"v", b"DKIM1") == b"DKIM1"
        and tags.get(b"k", b"rsa").lower() == claim.key_type
        and b"sha256" in _items(tags.get(b"h", b"sha256"))
        and not {b"*", b"email"}.isdisjoint(_items(tags.get(b"s", b"*")))
        and (b"s" not in _items(tags.get(b"t", b"")) or claim.identity_domain == claim.domain)
    )


def _tags(text: bytes) -> _Tags:
    try:
        return dict(parse_tag_value(text))
    except InvalidTagValueList:
        return {}


def _items(value: bytes) -> tuple[bytes, ...]:
    return tuple(_squeezed(value).lower().split(b":"))


def _base64(value: bytes) -> bytes:
    return base64.b64decode(_squeezed(value), validate=True)


def _squeezed(value: bytes) -> bytes:
    return b"".join(value.split())
