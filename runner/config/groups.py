"""The config groups that choose how a run works: method, simulation, parallel and tracking."""

import re
from importlib.util import find_spec
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from campuszero.algorithms.settings import PathSettings, Settings
from campuszero.data.options import Options, YearTable
from campuszero.model.keys import (
    NULL_REMOVES,
    Count,
    Key,
    Name,
)
from campuszero.runner.config.declared import values_for, with_keys_of
from campuszero.runner.tracking.store import store_uri
from campuszero.simulation.settings import OperatorSettings, SimulationSettings


@with_keys_of(Settings)
class _Method(Options):
    builds: ClassVar[type[Settings]]

    def build(self, **others: Any) -> Settings:
        return self.builds(**values_for(self.builds, self), **others)


class PlainMethod(_Method):
    builds = Settings
    name: Literal["year_benders", "extensive"]


@with_keys_of(PathSettings)
class PathMethod(_Method):
    builds = PathSettings
    name: Literal["algorithm1", "algorithm1_no_vi", "algorithm1_single_phase", "classical_benders"]

    def build(self, **others: Any) -> Settings:
        return super().build(**others, per_path=self.name != "classical_benders")


class _Simulation(Options):
    years: Annotated[
        dict[Name, YearTable],
        NULL_REMOVES,
        Key("The recorded years of `simulation=history`, if they are not those of `site.years`."),
    ] = Field({})

    def build(self) -> SimulationSettings:
        return SimulationSettings(**self.model_dump(exclude={"name", "years"}))


class NoSimulation(_Simulation):
    name: Literal["none"]


@with_keys_of(OperatorSettings)
class _Dispatch(_Simulation):
    @model_validator(mode="after")
    def _known_steps_are_in_the_window(self) -> Self:
        if (own := self.build()).known_steps > own.window:
            raise ValueError(
                f"The window has {own.window} steps, so simulation.known_steps cannot be {own.known_steps}"
            )
        return self


@with_keys_of(SimulationSettings)
class MonteCarlo(_Dispatch):
    name: Literal["monte_carlo"]


class History(_Dispatch):
    name: Literal["history"]


class _Parallel(Options):
    workers: Annotated[Count | None, Key("For the run, or for a whole sweep. If null, all.", "cores")] = None
    jobs: Annotated[
        Count | None,
        Key("How many jobs of a sweep run at a time, and share the workers. If null, one for each worker."),
    ] = None


class LocalParallel(_Parallel):
    name: Literal["local"]


class DaskParallel(_Parallel):
    name: Literal["dask"]
    address: Annotated[
        Name | None, Key("A Dask scheduler, such as `tcp://head:8786`. If null, a cluster on this machine.")
    ] = None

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
    uri: Annotated[
        str,
        AfterValidator(_absolute_store),
        Key(
            "A database's URI, the path of a `.db` file, or a tracking server's address.",
            preset="${oc.env:MLFLOW_TRACKING_URI,sqlite:///mlflow.db}",
        ),
    ]
    experiment: Annotated[Name, Key("The MLflow experiment.")] = "campuszero"


class NoTracking(Options):
    name: Literal["none"]
    experiment: str | None = None
    """A preset names its experiment, whether or not it is tracked."""


MethodConfig = Annotated[PlainMethod | PathMethod, Field(discriminator="name")]
SimulationConfig = Annotated[NoSimulation | MonteCarlo | History, Field(discriminator="name")]
ParallelConfig = Annotated[LocalParallel | DaskParallel, Field(discriminator="name")]
TrackingConfig = Annotated[MlflowTracking | NoTracking, Field(discriminator="name")]
