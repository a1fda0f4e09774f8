"""Hydra, set up to find the packaged and the user's YAML, and to fail with short messages.

`hydra.main` is not used, because a run's settings are checked and its folder is claimed before Hydra
writes anything. This is the one module that reaches into `hydra._internal`.
"""

import difflib
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from data.example import PROFILES
from runner.config.own_files import SUFFIXES, OwnFiles
from runner.errors import ConfigError

_BY_CARRIER = ("site.price", "site.price_escalation", "site.final_purchase_share")
_GROUPS = ("site", "technologies", "method", "simulation", "parallel", "tracking", "experiment")


class Composer:
    """Composes configs from the primary config `name`. `folder` holds the user's own options, if any."""

    def __init__(self, folder: Path | None = None, name: str = "config") -> None:
        if folder is not None and not folder.is_dir():
            raise ConfigError(f"The config folder {folder} does not exist.")
        version.setbase("1.3")
        OmegaConf.register_new_resolver("example_profiles", lambda: str(PROFILES), replace=True)
        Plugins.instance().register(OwnFiles)
        search_path = create_config_search_path("pkg://conf")
        search_path.prepend("user", f"own://{folder.absolute() if folder else ''}")
        self.name = name
        self.hydra = Hydra("campuszero", _Loader(search_path))

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        with short_errors():
            return self.hydra.compose_config(self.name, list(map(_readable, overrides)), mode)

    def context(self, composed: DictConfig) -> HydraContext:
        """What Hydra's `run_job` and launchers need."""
        return HydraContext(self.hydra.config_loader, Callbacks(composed))

    def expand(self, sweep: DictConfig, most: int) -> list[list[str]]:
        """The overrides of each job of a sweep: its preset's values, unless the command line has others."""
        if not sweep.hydra.sweeper._target_.endswith(BasicSweeper.__name__):
            raise ConfigError("Only Hydra's basic sweeper is supported. Remove the override hydra/sweeper.")
        preset = [f"{key}={values}" for key, values in (sweep.hydra.sweeper.params or {}).items()]
        lines = [line.lstrip("+") for line in preset] + as_list(sweep.hydra.overrides.task)
        with short_errors():
            parsed = OverridesParser.create(self.hydra.config_loader).parse_overrides(lines)
            swept = {o.key_or_group: o for o in parsed}.values()
            values = (islice(o.sweep_string_iterator(), most + 1) for o in swept if o.is_discrete_sweep())
            if math.prod(len(list(choices)) for choices in values) > most:
                raise ConfigError(f"The sweep has over {most:,} jobs, which is the limit. Split it.")
            return BasicSweeper.split_arguments(parsed, max_batch_size=None)[0]


class _Loader(ConfigLoaderImpl):
    """Lets an override set a key that no YAML file mentions. It is the schema that refuses unknown keys."""

    def load_configuration(
        self, config_name: str | None, overrides: list[str], *args: Any, **kwargs: Any
    ) -> DictConfig:
        overrides = list(map(self._free, overrides))
        composed = super().load_configuration(config_name, overrides, *args, **kwargs)
        for key in _BY_CARRIER:
            # `KEY.heat=…` has replaced a single number, which electricity is to keep.
            others = [override for override in overrides if not override.startswith(f"++{key}.")]
            given = OmegaConf.select(composed, key)
            if others != overrides and isinstance(given, DictConfig) and len(given) == 1:
                before = OmegaConf.select(
                    super().load_configuration(config_name, others, *args, **kwargs), key
                )
                for carrier in {"electricity", "heat"} - set(given):
                    OmegaConf.update(given, carrier, before, force_add=True)

        hydra = composed.hydra
        hydra.overrides.task = [override.lstrip("+") for override in as_list(hydra.overrides.task)]
        hydra.job.override_dirname = hydra.job._get_node("override_dirname")._value().replace("++", "")
        return composed

    def _free(self, override: str) -> str:
        key, equals, value = override.lstrip("+").partition("=")
        if not equals or key.startswith(("~", "hydra")):
            return override
        if key in _GROUPS:
            return f"{key}={value}"
        return override if self.repository.group_exists(key.partition("@")[0]) else f"++{key}={value}"


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _readable(override: str) -> str:
    """Quote what Hydra's grammar has no place for, as in the file names `kampüs.csv` and `meters (2).csv`."""
    key, _, value = override.partition("=")
    if re.search(r"[{}\[\]'\"]", value) or re.fullmatch(r"[a-z_]+\(.*\)|[^()\x80-\U0010ffff]*", value):
        return override
    return f"{key}={','.join(map(quoted, value.split(',')))}"


def as_list(node: Any) -> list[str]:
    return cast(list[str], OmegaConf.to_container(node, resolve=False))


def is_sweep(composed: DictConfig) -> bool:
    return bool(composed.hydra.mode == RunMode.MULTIRUN)


def run_name(overrides: Sequence[str]) -> str:
    """The overrides that say what was run, without those that say where it is recorded."""
    return " ".join(override for override in overrides if not override.startswith("tracking")) or "defaults"


def resolve(composed: DictConfig) -> dict[str, Any]:
    """A job's settings as plain values, without Hydra's own."""
    with short_errors():
        task = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
        return cast(dict[str, Any], OmegaConf.to_container(task, resolve=True, throw_on_missing=True))


@contextmanager
def short_errors() -> Iterator[None]:
    try:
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
    if group not in _GROUPS or not error.options:
        return str(error).partition("\nConfig search path")[0].strip()
    close = difflib.get_close_matches(option, error.options, 1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return f"{group} must be one of {', '.join(error.options)} or a .yaml file, not {option!r}.{guess}"
