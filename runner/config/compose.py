"""Hydra, set up to find the packaged and the user's YAML, and to fail with short messages.

`hydra.main` is not used, because a run's settings are checked and its folder is claimed before Hydra
writes anything. Only this module and `own_files` reach into `hydra._internal`.
"""

import argparse
import copy
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl, get_overrides_dirname
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.plugins.config_source import ConfigResult
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from campuszero.data import district
from campuszero.data.example import PROFILES
from campuszero.errors import ConfigError, did_you_mean
from campuszero.runner.config import limits
from campuszero.runner.config.own_files import SUFFIXES, OwnFiles, SearchPathFiles, warn_of_encoding
from campuszero.runner.config.words import GROUPS, protected, quoted
from campuszero.runner.tracking.fields import flatten

_BY_CARRIER = ("site.price", "site.price_escalation", "site.final_purchase_share")
_LOADS = 3
"""How often Hydra asks for a file each time it is included: for its package, its defaults and its keys."""
_NOT_TEXT = re.compile(r"null|true|false|nan|inf|[-+.\d][-+.\d_e]*", re.IGNORECASE)


class Composer:
    """Composes configs from the primary config `name`. `folder` holds the user's own options, if any.

    `stored` are sections of an earlier run's settings, which take the place of those from the YAML files.
    """

    def __init__(
        self, folder: Path | None = None, name: str = "config", stored: Mapping[str, Any] | None = None
    ) -> None:
        if folder is not None and not folder.is_dir():
            raise ConfigError(f"The config folder {folder} does not exist.")
        version.setbase("1.3")
        OmegaConf.register_new_resolver("example_profiles", lambda: str(PROFILES), replace=True)
        OmegaConf.register_new_resolver("district", lambda name: str(district.files()[name]), replace=True)
        OmegaConf.register_new_resolver("oc.create", limits.create_within_limits, replace=True)
        Plugins.instance().register(OwnFiles)
        search_path = create_config_search_path("pkg://campuszero.conf")
        search_path.prepend("user", f"own://{folder.absolute() if folder else ''}")
        self.name = name
        self._loader = _Loader(search_path)
        self._loader.stored = stored or {}
        self._hydra = Hydra("campuszero", self._loader)
        self._parse = cache(self._parse_override)
        self._sets_a_value = cache(self._loader.sets_a_value)

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        with _short_errors():
            return self._hydra.compose_config(self.name, list(overrides), mode)

    def compose_job(self, sweep: DictConfig, overrides: list[str], number: int) -> tuple[DictConfig, Path]:
        """A job of a sweep as its launcher will compose it, and its folder within the sweep's."""
        with _short_errors():
            composed = self._loader.load_sweep_config(sweep, overrides)
            with open_dict(composed):
                composed.hydra.job.num = number
            return composed, Path(str(composed.hydra.sweep.subdir))

    def single_value(self, override: str) -> tuple[str, Any] | None:
        """The key and the value, if a job's override sets a key to one number, switch or plain text."""
        key = override.partition("=")[0]
        if not self._sets_a_value(f"{key}=") or "${" in override:
            return None
        value = self._parse(override).value()
        return None if isinstance(value, dict | list) else (key, value)

    def renumber(self, composed: DictConfig, overrides: list[str], number: int) -> Path:
        """Give a job's config the number and the name of another job, and return the folder of that one."""
        job, style = composed.hydra.job, composed.hydra.job.config.override_dirname
        with _short_errors():
            job.num = number
            job.override_dirname = get_overrides_dirname(
                list(map(self._parse, overrides)), style.exclude_keys, style.item_sep, style.kv_sep
            )
            return Path(str(composed.hydra.sweep.subdir))

    def _parse_override(self, override: str) -> Override:
        with _short_errors():
            return OverridesParser.create(self._loader).parse_overrides([override])[0]

    def print_for(self, parser: argparse.ArgumentParser, flags: argparse.Namespace) -> None:
        """Answer one of Hydra's flags that only print. conf/hydra/help/ has the page of --help."""
        hydra, overrides = self._hydra, flags.overrides
        with _short_errors():
            if flags.help:
                hydra.app_help(self.name, parser, flags)
            elif flags.hydra_help:
                hydra.hydra_help(self.name, parser, flags)
            elif flags.cfg:
                self._require_section(flags.package, flags.cfg, overrides)
                hydra.show_cfg(self.name, overrides, flags.cfg, flags.package, flags.resolve)
            elif flags.info:
                hydra.show_info(flags.info, self.name, list(map(self._loader.as_hydra_takes, overrides)))
            else:
                self._complete(overrides)

    def _require_section(self, package: str | None, part: str, overrides: list[str]) -> None:
        if package not in (None, "_global_"):
            shown = self._hydra.get_sanitized_cfg(self.compose(overrides), part)
            if OmegaConf.select(shown, str(package)) is None:
                cure = did_you_mean(str(package), map(str, shown), "Name a section, such as site.")
                raise ConfigError(f"--package {package} is not set in the config. {cure}")

    def _complete(self, words: list[str]) -> None:
        if not re.fullmatch("(install|uninstall|query)=(bash|zsh|fish)", " ".join(words)):
            raise ConfigError(
                "--shell-completion takes install=SHELL or uninstall=SHELL, with bash, zsh or fish."
            )
        # A half-typed line has no suggestions, and no error either.
        with suppress(ValueError, HydraException, OmegaConfBaseException, SystemExit):
            self._hydra.shell_completion(self.name, words)

    def context(self, composed: DictConfig) -> HydraContext:
        """What Hydra's `run_job` and launchers need."""
        return HydraContext(self._loader, Callbacks(composed))

    def swept(self, sweep: DictConfig) -> list[Override]:
        """A sweep's overrides: its preset's, and then the command line's, which take their place."""
        # The command line makes nested entries of dotted keys.
        preset = [f"{key}={values}" for key, values in flatten(sweep.hydra.sweeper.params or {})]
        lines = [*map(self._loader.normalised, preset), *overrides_of(sweep)]
        with _short_errors():
            return OverridesParser.create(self._loader).parse_overrides(lines)

    def expand(self, sweep: DictConfig, most: int) -> list[list[str]]:
        """The overrides of each job of a sweep."""
        if not sweep.hydra.sweeper._target_.endswith(BasicSweeper.__name__):
            raise ConfigError("hydra/sweeper must be basic or optuna.")
        parsed = self.swept(sweep)
        for override in (one for one in parsed if one.is_interval_sweep()):
            raise ConfigError(
                f"{override.input_line} needs hydra/sweeper=optuna. Add that, or list the values."
            )
        with _short_errors():
            counts = [(o.key_or_group, _count_choices(o, most)) for o in parsed]
            if any(count > most for _, count in counts) or math.prod(dict(counts).values()) > most:
                raise ConfigError(f"The sweep has over {most:,} jobs, which is the limit. Split it.")
            return BasicSweeper.split_arguments(parsed, max_batch_size=None)[0]


def _count_choices(override: Override, most: int) -> int:
    """Counting stops beyond `most`."""
    if not override.is_discrete_sweep():
        return 1
    if isinstance(sweep := override.value(), RangeSweep):  # To shuffle a range, Hydra would list all of it.
        return len(list(islice(sweep.range(), most + 1)))
    return len(list(islice(override.sweep_string_iterator(), most + 1)))


class _Loader(ConfigLoaderImpl):
    """Lets an override set a key that no YAML file mentions. It is the schema that refuses unknown keys.

    Every composition passes through here: a run's, a job's in its worker, and those of --cfg and --help.
    """

    stored: Mapping[str, Any]
    _shipped: frozenset[str] = frozenset()
    """The technologies that packaged files have given to the composition."""
    _replaced: frozenset[str] = frozenset()
    """Those of them that are left empty, because the user takes one of that name from the catalogue."""

    def _compose_config_from_defaults_list(self, *args: Any, **kwargs: Any) -> DictConfig:
        """Hydra calls this before it applies the overrides that set values."""
        composed = super()._compose_config_from_defaults_list(*args, **kwargs)
        for name, section in self.stored.items():
            OmegaConf.update(composed, name, section, merge=False)
        return composed

    def load_configuration(
        self, config_name: str | None, overrides: list[str], *args: Any, **kwargs: Any
    ) -> DictConfig:
        compose = super().load_configuration

        def load(lines: list[str]) -> DictConfig:
            forced = [f"++{line}" if self.sets_a_value(line) else line for line in lines]
            return compose(config_name, forced, *args, **kwargs)

        overrides = list(map(self.normalised, overrides))
        self._shipped = self._replaced = frozenset()
        composed = load(overrides)
        if replaced := self._shipped & _from_the_catalogue(composed):
            self._replaced = replaced  # Else the packaged figures would count as the user's own, and win.
            composed = load(overrides)
        for key in _BY_CARRIER:
            # Where `KEY.heat=…` has replaced a single number, electricity is to keep that number.
            others = [override for override in overrides if not override.startswith(f"{key}.")]
            given = OmegaConf.select(composed, key)
            if others != overrides and isinstance(given, DictConfig) and len(given) == 1:
                for carrier in {"electricity", "heat"} - set(given):
                    OmegaConf.update(given, carrier, OmegaConf.select(load(others), key), force_add=True)

        # Names of runs and folders show the overrides without the pluses that were added above.
        hydra = composed.hydra
        hydra.overrides.task = [override.removeprefix("++") for override in overrides_of(composed)]
        hydra.job.override_dirname = hydra.job._get_node("override_dirname")._value().replace("++", "")
        with limits.limited_interpolation():  # Hydra resolves its own settings later, where nothing counts.
            limits.try_interpolations(copy.deepcopy(composed).hydra)
        return composed

    def _process_config_searchpath(
        self, config_name: str | None, parsed_overrides: list[Override], repo: CachingConfigRepository
    ) -> None:
        """Hydra calls this first in each composition, so the limits on its files are set up here."""
        super()._process_config_searchpath(config_name, parsed_overrides, repo)
        sources = repo.get_sources()
        for position, source in enumerate(sources):
            if type(source) is FileConfigSource:
                sources[position] = SearchPathFiles(source.provider, source.full_path())
        _limit_includes(repo)
        self._watch_shipped(repo)

    def _watch_shipped(self, repo: CachingConfigRepository) -> None:
        load = repo.load_config

        def watched(config_path: str) -> ConfigResult | None:
            loaded = load(config_path)
            if loaded is not None and loaded.provider == "main" and config_path.startswith("technologies/"):
                entries = cast(DictConfig, loaded.config).technologies
                self._shipped |= {*entries}
                for name in self._replaced & {*entries}:
                    entries[name] = {}
            return loaded

        repo.load_config = watched  # type: ignore[method-assign]

    def get_group_options(
        self,
        group_name: str,
        results_filter: ObjectType | None = ObjectType.CONFIG,
        *args: Any,
        **kwargs: Any,
    ) -> list[str]:
        if args or kwargs:
            return super().get_group_options(group_name, results_filter, *args, **kwargs)
        # Hydra would copy the whole repository first, and --help asks some eighty times.
        return self.repository.get_group_options(group_name, results_filter)

    def normalised(self, override: str) -> str:
        """With the quotes that Hydra needs, and without a plus that makes no difference here."""
        limits.check_override(override)
        bare = override.lstrip("+")
        key, _, value = bare.partition("=")
        if key in GROUPS or self.sets_a_value(bare):
            override = bare
        if _NOT_TEXT.fullmatch(value) and self.repository.group_exists(key):  # Hydra would crash on it.
            return override.removesuffix(value) + quoted(value)
        return protected(override)

    def as_hydra_takes(self, override: str) -> str:
        """For Hydra's own code, which would refuse to set a key that no YAML file mentions."""
        line = self.normalised(override)
        return f"++{line}" if self.sets_a_value(line) else line

    def sets_a_value(self, override: str) -> bool:
        """As against choosing a group's option, removing a key, or setting one of Hydra's own."""
        key, equals, value = override.partition("=")
        if not equals or key.startswith(("+", "~", "hydra")):
            return False
        return value.startswith("{") or not self.repository.group_exists(key.partition("@")[0])


def _from_the_catalogue(composed: DictConfig) -> set[str]:
    """The technologies that have `from`. Nothing is interpolated yet."""
    entries = cast(dict[str, Any], OmegaConf.to_container(without_hydra(composed))).get("technologies")
    named = entries.items() if isinstance(entries, dict) else ()
    return {name for name, own in named if isinstance(own, dict) and own.get("from") is not None}


def _limit_includes(repo: CachingConfigRepository) -> None:
    """Files that name others in `defaults` can multiply, as aliases do."""
    load = repo.load_config
    sizes: dict[str, int] = {}
    loads = items = 0

    def counted(config_path: str) -> ConfigResult | None:
        nonlocal loads, items
        loaded = load(config_path)
        if loaded is not None and loaded.provider not in ("main", "hydra", "schema"):
            if config_path not in sizes:
                sizes[config_path] = limits.size_of(loaded.config)[0]
            loads, items = loads + 1, items + sizes[config_path]
            if loads > _LOADS * limits.MAX_INCLUDES or items > _LOADS * limits.MAX_ITEMS:
                raise ConfigError(
                    f"With {config_path}, your YAML files are over the limit of {limits.MAX_INCLUDES} files, "
                    f"or of {limits.MAX_ITEMS:,} keys and values in all. Look for files that name themselves "
                    "or each other in `defaults`."
                )
        return loaded

    repo.load_config = counted  # type: ignore[method-assign]


def single_run(composer: Composer, overrides: Sequence[str]) -> DictConfig:
    if is_sweep(composed := composer.compose(overrides)):
        raise ConfigError(
            "These settings are a sweep. Run it from the command line, or write a loop in Python."
        )
    return composed


def quietly_resolved(overrides: Sequence[str], stored: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """One run's settings and the warnings about its YAML. A Hydra application that calls it is left as it
    was.
    """
    warnings: list[str] = []
    with limits.COMPOSING, ExitStack() as undo:
        if isinstance(base := version.getbase(), version.Version):
            undo.callback(version.VersionBase.instance().setbase, base)
        if name := JobRuntime().conf.get("name"):
            undo.callback(JobRuntime().set, "name", name)
        undo.callback(warn_of_encoding.reset, warn_of_encoding.set(warnings.append))
        return resolve(single_run(Composer(stored=stored), overrides)), list(dict.fromkeys(warnings))


def overrides_of(composed: DictConfig) -> list[str]:
    """Without Hydra's own, and with interpolations as they were written."""
    return cast(list[str], OmegaConf.to_container(composed.hydra.overrides.task, resolve=False))


def is_sweep(composed: DictConfig) -> bool:
    return bool(composed.hydra.mode == RunMode.MULTIRUN)


def run_name(composed: DictConfig) -> str:
    """The overrides that say what was run, without those that say where it is recorded."""
    return " ".join(line for line in overrides_of(composed) if not line.startswith("tracking")) or "defaults"


def without_hydra(composed: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])


def resolve(composed: DictConfig) -> dict[str, Any]:
    """A job's settings as plain values, without Hydra's own."""
    with _short_errors():
        task = without_hydra(composed) if "hydra" in composed else composed
        return cast(dict[str, Any], OmegaConf.to_container(task, resolve=True, throw_on_missing=True))


@contextmanager
def _short_errors() -> Iterator[None]:
    try:
        with limits.limited_interpolation():
            yield
    except MissingConfigException as error:
        raise ConfigError(_no_such_option(error)) from None
    except OverrideParseException as error:
        raise ConfigError(
            f"Cannot read {error.override.lstrip('+')!r}. Write KEY=VALUE, and quote a text that has commas "
            """or brackets twice, as in "site.profiles='meters [2].csv'"."""
        ) from None
    except MissingMandatoryValue as error:
        raise ConfigError(
            f"{error.full_key} is needed here. Add {error.full_key}=... to the command."
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        said = [re.split(r"\n\s+full_key", str(e))[0].strip() for e in (error, error.__cause__) if e]
        place = getattr(error, "full_key", None)
        raise ConfigError(": ".join(filter(None, [place, *said])).replace("++", "")) from None


def _no_such_option(error: MissingConfigException) -> str:
    group, _, option = (error.missing_cfg_file or "").partition("/")
    if option.lower().endswith(SUFFIXES):
        return f"{group}={option}: {Path(option).expanduser().absolute()} does not exist."
    if option.startswith("launcher/submitit") and find_spec("submitit") is None:
        return "submitit is not installed. Install campuszero with its extra `slurm`."
    if group not in GROUPS or not error.options:
        return str(error).partition("\nConfig search path")[0].strip()
    guess = did_you_mean(option, error.options)
    return (
        f"{group} must be one of {', '.join(error.options)} or a .yaml file, not {option!r}. {guess}".strip()
    )
