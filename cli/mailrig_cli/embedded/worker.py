"""A process of `mailrig up` that runs some of the services.

Its arguments are the data folder, the services, and `purpose=descriptor,…` for each inherited listener.
"""

import gc
import os
import socket
import sys
from pathlib import Path

from mailrig_cli.lean import import_leanly


def main(data_dir: str, services: str, *inherited: str) -> None:
    # Imports make no garbage to speak of. `host` turns the collector on again.
    gc.disable()
    import_leanly()
    # Imported here, because the processes that parse large messages load this module too.
    from mailrig_cli.embedded.data_dir import DataFolder
    from mailrig_cli.embedded.first_org import ensure_first_org
    from mailrig_cli.host import host
    from mailrig_cli.probes import Probes
    from mailrig_core.commands import Commands
    from mailrig_runtime.errors import SetupError
    from mailrig_runtime.runtime import Runtime, patiently
    from mailrig_runtime.settings import Settings, load_settings

    settings = load_settings()
    pairs = (each.split("=") for each in inherited)
    listeners = {
        purpose: [socket.socket(fileno=int(each)) for each in descriptors.split(",")]
        for purpose, descriptors in pairs
    }

    async def prepare() -> Settings:
        async with Runtime.connect(settings) as runtime:
            folder, commands = DataFolder(Path(data_dir)), Commands(runtime)
            instance = await patiently(lambda: ensure_first_org(commands, folder))
        return load_settings(catch_all=settings.catch_all or instance.catch_all)

    try:
        host(services.split(","), settings.log_level, listeners, prepare, Probes(services.split(",")))
    except SetupError as error:
        print(error, file=sys.stderr)
        sys.exit(os.EX_CONFIG)


if __name__ == "__main__":
    main(*sys.argv[1:])
