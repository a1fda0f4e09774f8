"""`hydra/sweeper=optuna`: jobs that Optuna chooses, a few at a time, from the results so far.

Hydra's own plugin holds Optuna at release 2, and launches jobs that only a task's return value describes.
"""

import math
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from hydra.core.override_parser.types import Override
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from pydantic import Field, ValidationError

from campuszero.data.options import Options
from campuszero.errors import ConfigError, did_you_mean
from campuszero.model.keys import Count, Name
from campuszero.runner.config.compose import Composer
from campuszero.runner.config.explain import explain
from campuszero.runner.console.printing import show, warn
from campuszero.runner.resources.folders import BEST
from campuszero.runner.results import Summary
from campuszero.runner.sweep.jobs import MOST_JOBS, SweepJob, jobs_from
from campuszero.runner.sweep.table import Row


class _Sweeper(Options):
    """conf/hydra/sweeper/optuna.yaml explains the keys."""

    metric: Name
    direction: Literal["minimize", "maximize"]
    n_trials: Count = Field(le=MOST_JOBS)
    n_jobs: Count
    sampler: dict[str, Any]
    storage: Name | None
    study_name: Name | None


class _Hydra(Options):
    sweeper: _Sweeper


class _Root(Options):
    """So that errors name their keys in full."""

    hydra: _Hydra


class OptunaSearch:
    def __init__(self, composer: Composer, sweep: DictConfig) -> None:
        if find_spec("optuna") is None:
            raise ConfigError("Optuna is not installed. Install campuszero with its extra `optuna`.")
        self._composer, self._sweep, self._settings = composer, sweep, _settings(sweep)
        overrides = {one.get_key_element(): one for one in composer.swept(sweep)}
        self._lines = {key: one.input_line for key, one in overrides.items()}
        self._space = {key: _distribution(one) for key, one in overrides.items() if one.is_sweep_override()}
        if not self._space:
            raise ConfigError(
                "Optuna has nothing to choose. Add a key such as 'site.budget=interval(20e6,30e6)'."
            )
        self._study, self._trials = self._open_study(), dict[int, Any]()

    @property
    def metric(self) -> str:
        return self._settings.metric

    def _open_study(self) -> Any:
        import optuna

        optuna.logging.set_verbosity(optuna.logging.WARNING)
        own = self._settings
        try:
            sampler = instantiate(own.sampler)
        except InstantiationException as error:
            raise ConfigError(f"hydra.sweeper.sampler cannot be built: {error.__cause__ or error}") from None
        try:
            return optuna.create_study(
                storage=own.storage,
                sampler=sampler,
                study_name=own.study_name,
                direction=own.direction,
                load_if_exists=True,
            )
        except Exception as error:  # Each database has errors of its own.
            raise ConfigError(
                f"hydra.sweeper.storage cannot be opened ({str(error).splitlines()[0]}). Give a URI such as "
                "sqlite:///optuna.db."
            ) from None

    def batches(self) -> Iterator[list[SweepJob]]:
        """Each is chosen once `tell` has had the one before."""
        while (first := len(self._trials)) < self._settings.n_trials:
            count = min(self._settings.n_jobs, self._settings.n_trials - first)
            trials = [self._study.ask(self._space) for _ in range(count)]
            self._trials.update(enumerate(trials, start=first))
            lines = [
                [
                    f"{key}={trial.params[key]}" if key in self._space else str(line)
                    for key, line in self._lines.items()
                ]
                for trial in trials
            ]
            yield jobs_from(self._composer, self._sweep, lines, first, list(self._space))

    def tell(self, rows: Sequence[Row]) -> bool:
        """Whether to go on. A trial without a plan, or without the metric, has failed."""
        from optuna.trial import TrialState

        for row in rows:
            value = row.metrics.get(self.metric) if row.has_plan and row.status != "interrupted" else None
            self._study.tell(self._trials[row.job.number], value, TrialState.FAIL if value is None else None)
        logged = {name for row in rows if row.has_plan and not row.error for name in row.metrics}
        if logged and self.metric not in logged and not self._completed():
            cure = did_you_mean(self.metric, logged, "Name a column of summary.csv.")
            warn(f"hydra.sweeper.metric is {self.metric!r}, which no job logged, so the search ends. {cure}")
            return False
        return True

    def _completed(self) -> bool:
        return any(trial.state.name == "COMPLETE" for trial in self._study.get_trials(deepcopy=False))

    def conclude(self, folder: Path) -> bool:
        """Print and save the best trial. Returns whether there is one."""
        if not self._completed():
            return False
        best = self._study.best_trial
        found = {
            "name": "optuna",
            "metric": self.metric,
            "best_params": best.params,
            "best_value": best.value,
        }
        OmegaConf.save(found, folder / BEST)
        settings = " ".join(f"{key}={value}" for key, value in best.params.items())
        show(f"The best {self.metric} is {best.value:,.10g}, with {settings}")
        return True


def _settings(sweep: DictConfig) -> _Sweeper:
    given = {
        str(key): value for key, value in sweep.hydra.sweeper.items() if key not in ("_target_", "params")
    }
    values = {"hydra": {"sweeper": OmegaConf.to_container(OmegaConf.create(given))}}
    try:
        settings = _Root.model_validate(values).hydra.sweeper
    except ValidationError as error:
        raise ConfigError(explain(error, _Root, values)) from None
    if (section := settings.metric.partition(".")[0]) not in Summary.model_fields:
        cure = did_you_mean(
            section, Summary.model_fields, "Name a number of result.json, such as upper_bound."
        )
        raise ConfigError(f"hydra.sweeper.metric begins with {section!r}, which no result has. {cure}")
    return settings


def _distribution(override: Override) -> Any:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    sweep: Any = override.value()
    try:
        if override.is_interval_sweep():
            kind: Any = IntDistribution if isinstance(sweep.start, int) else FloatDistribution
            return kind(sweep.start, sweep.end, log="log" in sweep.tags)
        if override.is_range_sweep():  # As in any Hydra sweep, the range leaves out its end.
            count = math.ceil((sweep.stop - sweep.start) / sweep.step - 1e-9)
            low, high = sorted([sweep.start, sweep.start + (count - 1) * sweep.step])
            kind = (
                IntDistribution if isinstance(low, int) and isinstance(sweep.step, int) else FloatDistribution
            )
            if count > 0:
                return kind(low, high, step=abs(sweep.step))
        return CategoricalDistribution([*islice(override.sweep_string_iterator(), MOST_JOBS)])
    except (ValueError, ZeroDivisionError) as error:
        raise ConfigError(f"Optuna cannot search {override.input_line}: {error}") from None
