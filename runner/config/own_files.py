"""A Hydra config source for the user's own YAML, however their editor saved it."""

import builtins
import io
import re
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from campuszero.data.files.text import read_text
from campuszero.errors import ConfigError, InputError
from campuszero.runner.config.limits import MAX_YAML_BYTES, check_yaml
from campuszero.runner.console.printing import warn

SUFFIXES = (".yaml", ".yml")
_PASTED_SPACES = re.compile(r"(?:^|(?<=[:,-]))[ \u00a0]+|(?<![ \u00a0])[ \u00a0]++(?=#|$)", re.MULTILINE)
"""Text copied from a web page has no-break spaces where YAML needs plain ones."""
warn_of_encoding: ContextVar[Callable[[str], None]] = ContextVar("warn_of_encoding")
"""Where that warning goes, if not to the console."""
_warn_once = cache(warn)


class OwnFiles(ConfigSource):
    """Serves `GROUP=FILE.yaml` from anywhere, and `GROUP=NAME` from the folder `path`, if one is given.

    A file holds the keys of its group, or else whole sections such as `site:` and `technologies:`. In its
    values and its `defaults`, `${here:}` is the folder that it lies in.
    """

    @staticmethod
    def scheme() -> str:
        return "own"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return bool(self.path) and Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._locate(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        file, group = self._locate(config_path), config_path.partition("/")[0]
        assert file is not None
        guesses: builtins.list[str] = []
        text = _read_within_limits(file, guesses)
        try:
            header = self._get_header_dict(text)
        except ValueError as error:
            raise ConfigError(f"{file}: {error}") from None
        content = OmegaConf.create(
            _placed(OmegaConf.to_container(_parse(text, file)), file.absolute().parent)
        )
        if guesses and not str(content).isascii():
            warn_of_encoding.get(_warn_once)(
                f"{guesses[0]} If a name in it comes out wrong, save it as UTF-8."
            )
        if header["package"] is None and (group == "experiment" or group in content):
            header["package"] = "_global_"
        return ConfigResult(config=content, path=self.full_path(), provider=self.provider, header=header)

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        names: builtins.list[str] = []
        for entry in Path(self.path, config_path).iterdir():
            if entry.is_dir() and results_filter != ObjectType.CONFIG and not entry.name.startswith("."):
                names.append(entry.name)
            elif entry.suffix.lower() in SUFFIXES and results_filter != ObjectType.GROUP:
                names.append(entry.stem)
        return sorted(set(names))

    def _locate(self, config_path: str) -> Path | None:
        option = config_path.partition("/")[2]
        candidates = [Path(option).expanduser()] if option.lower().endswith(SUFFIXES) else []
        if self.path:
            candidates += [Path(self.path, config_path + suffix) for suffix in ("", *SUFFIXES)]
        return next((file for file in candidates if file.suffix.lower() in SUFFIXES and file.is_file()), None)


class SearchPathFiles(FileConfigSource):
    """Hydra's source for the folders in `hydra.searchpath`, with the limits that hold for any YAML."""

    def load_config(self, config_path: str) -> ConfigResult:
        _read_within_limits(Path(self.path, self._normalize_file_name(config_path)), [])
        return super().load_config(config_path)


def _read_within_limits(file: Path, guesses: list[str]) -> str:
    if file.stat().st_size > MAX_YAML_BYTES:
        raise ConfigError(
            f"{file} is over the limit of {MAX_YAML_BYTES / 1e6:g} MB for YAML. Keep only the settings in "
            "use, and give series as tables."
        )
    try:
        text = _PASTED_SPACES.sub(
            lambda found: " " * len(found[0]), read_text(file.absolute(), notes=guesses)
        )
    except InputError as error:
        raise ConfigError(str(error)) from None
    check_yaml(text, str(file))
    return text


def _parse(text: str, file: Path) -> DictConfig:
    try:
        content = OmegaConf.load(io.StringIO(text))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = " Use spaces, not tabs." if "\t" in text.split("\n")[line] else ""
        raise ConfigError(f"{file}, line {line + 1}, is not valid YAML: {error.problem}.{tabs}") from None
    except (yaml.YAMLError, OmegaConfBaseException, OSError, ValueError) as error:
        raise ConfigError(f"{file} is not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(content, DictConfig) or not content:
        raise ConfigError(f"{file} has no settings. Write one on each line, as in `budget: 25e6`.")
    return content


def _placed(value: Any, folder: Path) -> Any:
    """With the folder in place of `${here:}`. A resolver would not know which file a value came from."""
    if isinstance(value, dict):
        return {key: _placed(inner, folder) for key, inner in value.items()}
    if isinstance(value, list):
        return [_placed(inner, folder) for inner in value]
    return value.replace("${here:}", folder.as_posix()) if isinstance(value, str) else value
