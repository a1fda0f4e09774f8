"""The settings that a run folder has kept, made fit to be composed again."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from campuszero.data import district, example
from campuszero.runner.config.groups import PlainMethod


def stored_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """From those of details.json, where years are text and packaged files are another installation's."""
    packaged = {file.parts[-3:]: file for file in (example.PROFILES, *district.files().values())}

    def restored(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {
                int(key) if re.fullmatch("[1-9][0-9]?|100", key) else key: restored(own)
                for key, own in value.items()
            }
        if isinstance(value, list):
            return list(map(restored, value))
        if isinstance(value, str):
            return str(packaged.get(tuple(re.split(r"[/\\]", value)[-3:]), value))
        return value

    return restored(config) | {"plan": None}


def without_chosen(stored: Mapping[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """Less the sections for which an override chooses another option. A method keeps its gap and limits."""
    chosen = {override.lstrip("+").partition("=")[0] for override in overrides}
    chosen |= {"advancement"} if "technologies" in chosen else set()
    kept = {name: section for name, section in stored.items() if name not in chosen}
    if "method" in chosen and "method" in stored:
        shared = (
            key
            for key in PlainMethod.model_fields
            if key not in ("name", "variant_of") and key in stored["method"]
        )
        kept |= {f"method.{key}": stored["method"][key] for key in shared}
    return kept


def working_folder(run_folder: Path) -> Path:
    """Where the command that made the run was given, if Hydra has noted it and it exists. Else the
    present.
    """
    with suppress(OSError, ValueError, yaml.YAMLError):
        noted = re.search(
            r"(?m)^    cwd: (.{1,4096})$", (run_folder / ".hydra" / "hydra.yaml").read_text("utf-8")
        )
        if noted and (folder := Path(str(yaml.safe_load(noted[1])))).is_dir():
            return folder
    return Path.cwd()
