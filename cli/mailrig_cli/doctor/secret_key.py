"""Checks the secret key against the stored secrets."""

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_core.secret_key import try_secret_key
from mailrig_runtime.runtime import Runtime
from mailrig_runtime.signing import WrongSecretKey


async def check_secret_key(runtime: Runtime) -> Findings:
    if not runtime.settings.secret_key:
        yield Finding("Secret key", "failed", "not set", "Set MAILRIG_SECRET_KEY, alike on every replica.")
        return
    try:
        has_opened = await try_secret_key(runtime)
    except WrongSecretKey:
        fix = "Set MAILRIG_SECRET_KEY to the one that the instance ran with."
        yield Finding("Secret key", "failed", "does not open the stored secrets", fix)
    else:
        yield Finding("Secret key", "ok", "opens the stored secrets" if has_opened else "is set")
