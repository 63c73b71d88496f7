"""Checks the blob store."""

from mailrig_cli.doctor.findings import Finding, Findings
from mailrig_contracts import ids
from mailrig_runtime.errors import SetupError, Unavailable
from mailrig_runtime.runtime import Runtime


async def check_blobs(runtime: Runtime) -> Findings:
    key, data = f"doctor/{ids.new_uuid()}", b"probe"
    if (folder := runtime.settings.blob_dir) and not runtime.settings.s3_url:
        name, thing, fix = (
            "Mail folder",
            f"a file in {folder}",
            f"Let this user write in {folder}, with room.",
        )
    else:
        name, thing = "S3", "an object"
        fix = "Check MAILRIG_S3_URL: its keys must be able to put, get, list and delete in the bucket."
    try:
        store = runtime.blobs.store
        await store.put(key, data)
        works = await store.get(key) == data and await store.keys(key) == [key]
        await store.delete([key])
    except (Unavailable, SetupError) as error:
        yield Finding(name, "failed", str(error), fix)
    else:
        yield (
            Finding(name, "ok", f"put, read, listed and deleted {thing}")
            if works
            else Finding(name, "failed", f"{thing} did not come back", fix)
        )
