"""The config groups that choose how a run works: method, simulation, parallel and tracking."""

import re
from importlib.util import find_spec
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from campuszero.data.options import Options, YearTable
from campuszero.runner.config.values import (
    NULL_REMOVES,
    Count,
    Limit,
    Name,
    NonNegative,
    Positive,
    Share,
    ShareBelowOne,
    Whole,
)
from campuszero.runner.tracking.store import store_uri


class _Method(Options):
    gap: ShareBelowOne
    time_limit: Limit
    relax: bool


class PlainMethod(_Method):
    name: Literal["year_benders", "extensive"]


class PathMethod(_Method):
    name: Literal["algorithm1", "algorithm1_no_vi", "algorithm1_single_phase", "classical_benders"]
    valid_inequalities: bool
    two_phase: bool
    subproblems: Literal["kernel", "solver"] | None = None
    stagnation_iterations: Count
    stagnation_tolerance: NonNegative
    all_cuts_iterations: Whole
    incumbent_iterations: Whole
    prune_share: Share
    prune_iterations: Count
    violation_tolerance: Positive
    master_gap_share: ShareBelowOne


class _Simulation(Options):
    years: Annotated[dict[Name, YearTable], NULL_REMOVES] = Field({})
    """A site's file may name its weather years, whichever simulation is chosen."""


class NoSimulation(_Simulation):
    name: Literal["none"]


class _Dispatch(_Simulation):
    window: Annotated[Count, Field(le=1000)]
    known_steps: Count
    epsilon: NonNegative
    engine: Literal["kernel", "highs"]
    ties: Literal["keep", "spill"] = "keep"
    follow_plan: Literal["auto", "always"] = "auto"
    noise_scale: NonNegative = 1

    @model_validator(mode="after")
    def _known_steps_are_in_the_window(self) -> Self:
        if self.known_steps > self.window:
            raise ValueError(
                f"The window has {self.window} steps, so simulation.known_steps cannot be {self.known_steps}"
            )
        return self


class MonteCarlo(_Dispatch):
    name: Literal["monte_carlo"]
    noise: Literal["white", "pink"]
    noise_in_the_dark: bool
    replications: Annotated[Count, Field(le=1_000_000)]
    seed: Whole


class History(_Dispatch):
    name: Literal["history"]


class _Parallel(Options):
    workers: Count | None
    jobs: Count | None


class LocalParallel(_Parallel):
    name: Literal["local"]


class DaskParallel(_Parallel):
    name: Literal["dask"]
    address: Name | None

    @model_validator(mode="after")
    def _is_installed(self) -> Self:
        if find_spec("distributed") is None:
            raise ValueError("Dask is not installed. Install campuszero with its extra `dask`")
        return self


def _absolute_store(uri: str) -> str:
    """A SQLite file's URI is made absolute, so that every job means the same file."""
    scheme, separator, place = uri.partition("://")
    if scheme == "sqlite" and not re.match("/.", place):
        raise ValueError("needs three slashes and a file's name, as in sqlite:///mlflow.db")
    if scheme == "sqlite" or (not separator and uri.endswith((".db", ".sqlite"))):
        return store_uri(uri)
    if scheme == "file" or not (separator or uri == "databricks"):
        raise ValueError("must be a database, such as sqlite:///mlflow.db, or a server's http(s) address")
    return uri


class MlflowTracking(Options):
    name: Literal["mlflow"]
    uri: Annotated[str, AfterValidator(_absolute_store)]
    experiment: Name


class NoTracking(Options):
    name: Literal["none"]
    experiment: str | None = None
    """A preset names its experiment, whether or not it is tracked."""


MethodConfig = Annotated[PlainMethod | PathMethod, Field(discriminator="name")]
SimulationConfig = Annotated[NoSimulation | MonteCarlo | History, Field(discriminator="name")]
ParallelConfig = Annotated[LocalParallel | DaskParallel, Field(discriminator="name")]
TrackingConfig = Annotated[MlflowTracking | NoTracking, Field(discriminator="name")]
