"""Self-signed certificates, for those who ask for one."""

import os
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

# The longest life that Apple's TLS libraries accept.
_DAYS = 825


def ensure_self_signed(folder: Path, domain: str) -> tuple[Path, Path]:
    """The certificate and key in `folder`, made anew if they are missing, ending, or for another domain."""
    certificate, key = folder / "cert.pem", folder / "key.pem"
    if not (key.exists() and _still_serves(certificate, domain)):
        _write(certificate, key, domain)
    return certificate, key


def _name(domain: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, domain[-64:])])


def _still_serves(path: Path, domain: str) -> bool:
    try:
        certificate = x509.load_pem_x509_certificate(path.read_bytes())
    except (OSError, ValueError):
        return False
    is_ending = certificate.not_valid_after_utc < datetime.now(UTC) + timedelta(days=90)
    return certificate.subject == _name(domain) and not is_ending


def _write(certificate_path: Path, key_path: Path, domain: str) -> None:
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    hosts = [x509.DNSName(name) for name in dict.fromkeys((domain, "localhost"))]
    addresses = [x509.IPAddress(ip_address(address)) for address in ("127.0.0.1", "::1")]
    certificate = (
        x509.CertificateBuilder()
        .subject_name(_name(domain))
        .issuer_name(_name(domain))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=_DAYS - 1))
        .add_extension(x509.SubjectAlternativeName([*hosts, *addresses]), critical=False)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    with open(key_path, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    certificate_path.write_bytes(certificate.public_bytes(pem))
