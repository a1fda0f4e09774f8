"""`campuszero --init FOLDER`: a copy of a campus that ships, for a user to make their own."""

import json
import os
import re
from importlib.resources import files
from pathlib import Path

from campuszero.data import district
from campuszero.errors import ConfigError
from campuszero.runner.config.reference import json_schema

SITE, TECHNOLOGIES, SCHEMA = "site.yaml", "technologies.yaml", "campuszero.schema.json"
CAMPUSES = "district", "steam"
_PACKAGE = "# @package _global_\n"


def write_starter(folder: Path, campus: str = CAMPUSES[0]) -> str:
    """Returns what to tell the user. Where any of the files exists, none is written."""
    if campus not in CAMPUSES:
        raise ConfigError(f"--init copies site={' or site='.join(CAMPUSES)}, and not site={campus}.")
    contents = _contents(campus)
    if taken := [name for name in contents if os.path.lexists(folder / name)]:
        raise ConfigError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. Give --init another folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise ConfigError(
            f"Cannot write {error.filename or folder}: {error.strerror}. Give --init another folder."
        ) from None
    return (
        f"Wrote a modelled campus to {folder}: {', '.join(contents)}.\n"
        "It runs as it is. Put in your own files and figures. Then, in that folder:\n"
        f"  campuszero site={SITE} check=true   show what is read\n"
        f"  campuszero site={SITE}              plan"
    )


def _contents(campus: str) -> dict[str, bytes]:
    """By file name. The copy names the files beside it, so it can be moved, and run from anywhere."""
    site, technologies = (
        files("campuszero.conf").joinpath(group, f"{campus}.yaml").read_text(encoding="utf-8")
        for group in ("site", "technologies")
    )
    site = re.sub(r"\$\{district:(.+?)\}", r"\1", site)
    site = site.replace(f"/technologies: {campus}", f"/technologies: ${{here:}}/{TECHNOLOGIES}")
    site = site.replace(
        "\nsite:\n", "\nsite:\n  data_dir: ${here:}  # File names start from this file's folder.\n"
    )
    # With this line, an editor that has the YAML language server completes and checks the keys.
    header = f"{_PACKAGE}# yaml-language-server: $schema={SCHEMA}\n"
    texts = {SITE: site.replace(_PACKAGE, header), TECHNOLOGIES: technologies.replace(_PACKAGE, header)}
    return (
        {name: text.encode() for name, text in texts.items()}
        | {name: file.read_bytes() for name, file in district.files().items()}
        | {SCHEMA: json.dumps(json_schema()).encode()}
    )
