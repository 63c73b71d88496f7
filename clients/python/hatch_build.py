"""Lets `mailrig` and `mailrig-client` share an environment. Both wheels are built with this hook.

Both install the package `mailrig`, and uninstalling either deletes its files. So each wheel also has a spare
copy under a name of its own. A `.pth` file puts that after site-packages, where it counts only once the
shared one is gone.
"""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SpareCopy(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        name = f"_{self.metadata.name.replace('-', '_')}_spare"
        spare, pointer = Path(self._scratch.name, name), Path(self._scratch.name, f"{name}.pth")
        # A copy, since hatchling puts a source file in only one place.
        shutil.copytree(Path(__file__).with_name("mailrig"), spare / "mailrig")
        pointer.write_text(f"{name}\n")
        build_data["force_include"] |= {str(each): each.name for each in (spare, pointer)}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
