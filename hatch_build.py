"""Makes an editable install look like the wheel, in which `model/` is `campuszero/model/`, and so on.

It links the folders into `campuszero/`, and that into `.editable/`, which alone goes on the import path.
An import hook would serve Python too, but mypy and editors follow only real paths.
"""

import os
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditableLinks(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            root = Path(self.root)
            for folder, place in self.build_config.target_config["sources"].items():
                _link(root / place, root / folder)
            _link(root / ".editable" / "campuszero", root / "campuszero")


def _link(link: Path, folder: Path) -> None:
    if link.resolve() == folder.resolve():
        return
    link.parent.mkdir(exist_ok=True)
    link.unlink(missing_ok=True)
    if sys.platform == "win32":  # A symbolic link would need an administrator.
        import _winapi

        _winapi.CreateJunction(str(folder), str(link))
    else:
        link.symlink_to(os.path.relpath(folder, link.parent), target_is_directory=True)
