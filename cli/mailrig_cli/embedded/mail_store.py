"""Where a data folder's mail is kept. The folder remembers the place, so that a change of it is noticed."""

from pathlib import Path
from urllib.parse import urlsplit

from mailrig_cli.embedded.data_dir import FORMAT, DataFolder
from mailrig_runtime.errors import SetupError
from mailrig_runtime.settings import Settings

OWN_FOLDER = "blobs"
BUCKET = "s3://"


class MailIsElsewhere(SetupError):
    """The settings name servers or a store that do not have the folder's mail. Nothing has been changed."""


def place_of(folder: DataFolder, settings: Settings) -> str:
    """Names the store that the settings ask for. The folder's own has no path, so that the two can move."""
    if settings.s3_url:
        url = urlsplit(settings.s3_url)
        return f"{BUCKET}{url.netloc.rpartition('@')[2]}/{url.path.strip('/') or 'mailrig'}"
    path = blob_dir_of(folder, settings)
    return OWN_FOLDER if path == (folder.path / OWN_FOLDER).resolve() else str(path)


def blob_dir_of(folder: DataFolder, settings: Settings) -> Path:
    return (settings.blob_dir or folder.subfolder(OWN_FOLDER)).resolve()


def is_still_to_migrate(folder: DataFolder) -> bool:
    instance = folder.instance()
    return instance.has_old_copies or (instance.format < FORMAT and (folder.path / "s3").exists())


def settle_store(folder: DataFolder, settings: Settings) -> None:
    """Returns once the mail is where the settings say. The folder must be claimed, with no server on it."""
    instance, place = folder.instance(), place_of(folder, settings)
    if instance.format == FORMAT and instance.store is None:
        folder.write("instance.json", instance.model_copy(update={"store": place}))
    elif (instance.format, instance.store, instance.has_old_copies) != (FORMAT, place, False):
        # Imported here, because nearly every start has no use for it.
        from mailrig_cli.embedded.migration import migrate

        migrate(folder, settings)
