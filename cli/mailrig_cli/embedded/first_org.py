"""The org, key and catch-all mailbox that `mailrig up` starts with."""

from mailrig_cli.embedded.data_dir import DataFolder, Instance
from mailrig_contracts import ids
from mailrig_core.commands import Commands
from mailrig_core.errors import LimitReached
from mailrig_runtime.errors import SetupError


async def ensure_first_org(commands: Commands, folder: DataFolder) -> Instance:
    """Makes whatever is missing. Each id is saved before it is used, so being killed midway loses none."""
    with folder.editing():
        instance = folder.instance()
        org = instance.organization_id
        await commands.orgs.create(org, "default", "paid")

        # A key that was revoked stays so, and another org's must not open this one.
        for api_key in (commands.settings.api_key, instance.api_key, ids.new_api_key()):
            works = bool(api_key) and await commands.keys.works_for(org, api_key or "")
            if works or (api_key and not await commands.keys.was_ever_minted(api_key)):
                break
        if instance.api_key != api_key:
            instance.api_key = api_key
            folder.write("instance.json", instance)
        if not works:
            try:
                await commands.keys.create(org, "mailrig up", api_key=api_key)
            except LimitReached:
                raise SetupError(
                    "The first org has no room for another key: raise MAILRIG_MAX_KEYS."
                ) from None

        if not instance.catch_all or not await commands.mailboxes.find(instance.catch_all):
            instance.catch_all = ids.new_mailbox_id()
            folder.write("instance.json", instance)
            await commands.mailboxes.create(org, instance.catch_all, "catch-all")
        return instance


async def replace_revoked_key(commands: Commands, folder: DataFolder, org: str, api_key: str) -> None:
    """Local commands and clients take their key from the folder, and so work again."""
    with folder.editing():
        instance = folder.instance()
        if instance.organization_id == org and not await commands.keys.works_for(org, instance.api_key or ""):
            instance.api_key = api_key
            folder.write("instance.json", instance)
