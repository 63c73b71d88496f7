"""Checks the secret key, and the old ones, against the stored secrets."""

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_core.secret_key import KeyUse, key_use
from mailrig_runtime.runtime import Runtime


async def check_secret_key(runtime: Runtime) -> Findings:
    if not runtime.settings.secret_key:
        yield Finding("Secret key", "failed", "not set", "Set MAILRIG_SECRET_KEY, alike on every replica.")
        return
    use = await key_use(runtime)
    if use.unreadable and not use.current and not use.old:
        fix = "Set MAILRIG_SECRET_KEY to the one that the instance ran with."
        yield Finding("Secret key", "failed", "does not open the stored secrets", fix)
    elif use.unreadable:
        detail = f"does not open {use.unreadable:,} of the {use.by_key.total():,} stored secrets"
        fix = "Put their key back in MAILRIG_OLD_SECRET_KEYS, and run `mailrig secret-key reseal`."
        yield Finding("Secret key", "failed", detail, fix)
    else:
        yield Finding("Secret key", "ok", "opens the stored secrets" if use.by_key else "is set")
    if runtime.settings.old_secret_keys:
        yield await _old_keys(runtime, use)


async def _old_keys(runtime: Runtime, use: KeyUse) -> Finding:
    if others := await runtime.processes_with_another_key():
        detail = f"running processes that sign with another key than this one: {others}"
        return Finding("Old keys", "warning", detail, "Give every replica the same MAILRIG_SECRET_KEY.")
    if use.old:
        detail = f"stored secrets that still need one: {use.old:,}"
        return Finding("Old keys", "warning", detail, "Run `mailrig secret-key reseal`.")
    return Finding("Old keys", "ok", "no stored secret needs one; links and return paths already sent may")
