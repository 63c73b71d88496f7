"""Signs mail that leaves (RFC 6376 section 5), with OpenSSL's RSA: dkimpy's is in pure Python."""

import base64
import time
from collections import Counter
from functools import lru_cache

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
    load_pem_private_key,
)

from mailrig_mail.authentication.canonical import BodyForm, hash_body, relaxed_field, select_fields
from mailrig_mail.authentication.domains import ascii_domain
from mailrig_mail.headers.block import HeaderBlock, split_message

# RFC 6376 section 5.4.1, RFC 8058 section 4 for one-click unsubscribing, and RFC 9477 for complaints.
_SIGNED = (
    *("from", "sender", "reply-to", "to", "cc", "subject", "date", "message-id", "in-reply-to", "references"),
    *("mime-version", "content-type", "content-transfer-encoding", "content-disposition"),
    *("resent-date", "resent-from", "resent-to", "resent-cc", "auto-submitted", "feedback-id"),
    *("list-id", "list-help", "list-subscribe", "list-post", "list-owner", "list-archive"),
    *("list-unsubscribe", "list-unsubscribe-post", "cfbl-address", "cfbl-feedback-id"),
)
# Amazon SES writes its own over these, also where it stands behind another relay.
_REWRITTEN_BY_RELAYS = ("date", "message-id")
_MAX_REPEATS = 20
_BODY = BodyForm(relaxed=True)
_FOLD = b"\r\n "
_WIDTH = 72


def new_key() -> str:
    """A private key in PEM. Finding the primes can take a second, so keep this off the event loop."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()


def public_record(private_pem: str) -> str:
    """The TXT value to publish at `<selector>._domainkey.<domain>`."""
    key = _load(private_pem).public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
    return f"v=DKIM1; k=rsa; p={base64.b64encode(key).decode()}"


def sign(raw: bytes, domain: str, selector: str, private_pem: str, *, is_relayed: bool = False) -> bytes:
    """`raw`, whose lines end in CRLF, under a signature. Only a bad domain, selector or key raises."""
    signer = ascii_domain(domain).encode(), ascii_domain(selector).encode()
    if not all(signer):
        raise ValueError(f"{selector}._domainkey.{domain} is not a domain name")
    # An odd first line reads differently once a field stands above it, as it will for the verifier.
    message = b"DKIM-Signature:\r\n" + raw
    block = split_message(message)
    names = _names_to_sign(block, _REWRITTEN_BY_RELAYS if is_relayed else ())
    lines = (
        b"DKIM-Signature: v=1; a=rsa-sha256; c=relaxed/relaxed; t=%d;" % int(time.time()),
        b"d=%b; s=%b;" % signer,
        b"h=%b;" % _folded_names(names),
        b"bh=%b;" % base64.b64encode(hash_body(message, block.body_start, [_BODY])[_BODY]),
        b"b=",
    )
    field = _FOLD.join(lines)
    signed = b"".join(map(relaxed_field, [*select_fields(block, names), field])).removesuffix(b"\r\n")
    proof = base64.b64encode(_load(private_pem).sign(signed, padding.PKCS1v15(), SHA256()))
    folded = _FOLD.join(proof[at : at + _WIDTH] for at in range(0, len(proof), _WIDTH))
    return b"".join((field, folded, b"\r\n", raw))


def _names_to_sign(block: HeaderBlock, left_out: tuple[str, ...]) -> list[bytes]:
    """From is named once more than it occurs, so that nobody can add another (RFC 6376 section 8.15)."""
    counts = Counter(field.name.lower() for field in block.fields() if field.name.lower() not in left_out)
    counts["from"] += 1
    return [name.encode() for name in _SIGNED for _ in range(min(counts[name], _MAX_REPEATS))]


def _folded_names(names: list[bytes]) -> bytes:
    lines = [names[0]]
    for name in names[1:]:
        if len(lines[-1]) + len(name) < _WIDTH:
            lines[-1] += b":" + name
        else:
            lines.append(b":" + name)
    return _FOLD.join(lines)


@lru_cache(maxsize=256)
def _load(private_pem: str) -> rsa.RSAPrivateKey:
    """The key comes from `new_key`, and testing its primes again would cost as much as many signatures."""
    key = load_pem_private_key(private_pem.encode(), None, unsafe_skip_rsa_key_validation=True)
    if not isinstance(key, rsa.RSAPrivateKey):
        raise ValueError("a DKIM signing key must be an RSA key")
    return key
