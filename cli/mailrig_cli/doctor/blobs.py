"""Checks the blob store."""

from mailrig_cli.doctor.findings import Finding, Findings, failed
from mailrig_runtime.blobs.refusals import Refusal
from mailrig_runtime.blobs.store import try_out
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.runtime import Runtime


async def check_blobs(runtime: Runtime) -> Findings:
    if (folder := runtime.settings.blob_dir) and not runtime.settings.s3_url:
        name, thing, fix = (
            "Mail folder",
            f"a file in {folder}",
            f"Let this user write in {folder}, with room.",
        )
    else:
        name, thing = "S3", "an object"
        fix = "Check the host and the port in MAILRIG_S3_URL, and that the server runs and has room."
    try:
        works = await try_out(runtime.blobs.store)
    except SetupError as error:
        yield failed(name, error)
    except Refusal as error:
        yield Finding(name, "failed", str(error), error.cure[0].upper() + error.cure[1:])
    except Unavailable as error:
        yield Finding(name, "failed", str(error), fix)
    else:
        yield (
            Finding(name, "ok", f"put, read, listed and deleted {thing}")
            if works
            else Finding(name, "failed", f"{thing} did not come back", fix)
        )
