"""The config groups that choose how a run works: method, simulation, parallel and tracking."""

import re
from importlib.util import find_spec
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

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

PlainName = Literal["year_benders", "extensive"]
PathName = Literal["algorithm1", "algorithm1_no_vi", "algorithm1_single_phase", "classical_benders"]
BUILT_IN: tuple[str, ...] = (*get_args(PlainName), *get_args(PathName))


@with_keys_of(Settings)
class _Method(Options):
    builds: ClassVar[type[Settings]] = Settings
    name: Name

    def build(self, **others: Any) -> Settings:
        return self.builds(**values_for(self.builds, self), **others)


class PlainMethod(_Method):
    variant_of: PlainName


@with_keys_of(PathSettings)
class PathMethod(_Method):
    builds = PathSettings
    variant_of: PathName

    def build(self, **others: Any) -> Settings:
        return super().build(**others, per_path=self.variant_of != "classical_benders")


class OwnMethod(_Method):
    """`_target_` names a function, and any further key is a setting of that function."""

    model_config = ConfigDict(extra="allow")
    variant_of: Literal["own"]

    @property
    def target(self) -> str:
        return str((self.model_extra or {})["_target_"])

    @property
    def options(self) -> dict[str, Any]:
        return {key: value for key, value in (self.model_extra or {}).items() if key != "_target_"}


def _with_its_kind(method: Any) -> Any:
    """A `_target_` decides what runs. Else a built-in name does, and else `variant_of`."""
    if not isinstance(method, dict):
        return method
    name, target = method.get("name"), method.get("_target_")
    method = {key: value for key, value in method.items() if key != "_target_"}
    if target is not None:
        if not isinstance(target, str) or not re.fullmatch(r"\w+(\.\w+)+", target):
            raise ValueError(f"method._target_ must name a function, as in my_module.solve, not {target!r}")
        name = target if name is None or name in BUILT_IN else name
        return method | {"_target_": target, "name": name, "variant_of": "own"}
    if name in BUILT_IN:
        return method | {"variant_of": name}
    if name is None:
        raise ValueError(
            "method.name is missing. Choose method=OPTION, or begin your file with `defaults: [OPTION]`"
        )
    if method.get("variant_of") not in BUILT_IN:
        raise ValueError(
            f"method.name must be one of {', '.join(BUILT_IN)}, not {name!r}. For a variant, begin your file "
            "with `defaults: [OPTION]`. For a method of your own, give method._target_"
        )
    return method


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


OWN_TAGS = {"version", "folder", "status", "origin", "source", "input_hash", "error", "overrides"}


def _is_a_free_tag(name: str) -> str:
    if name in OWN_TAGS or name.startswith("mlflow."):
        raise ValueError("is a tag that campuszero or MLflow sets; choose another name")
    if not re.fullmatch(r"\w[\w\- ]{0,239}", name):
        raise ValueError("may have only letters, digits, spaces, _ and - in its name")
    return name


_Tags = Annotated[
    dict[Annotated[str, AfterValidator(_is_a_free_tag)], str | bool | int | float],
    NULL_REMOVES,
    Key("Tags of the run, by name. A sweep's own run gets those that all its jobs share."),
]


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
    tags: _Tags = Field({})


class NoTracking(Options):
    name: Literal["none"]
    experiment: str | None = None
    """A preset names its experiment, whether or not it is tracked."""
    tags: _Tags = Field({})


MethodConfig = Annotated[
    PlainMethod | PathMethod | OwnMethod, Field(discriminator="variant_of"), BeforeValidator(_with_its_kind)
]
SimulationConfig = Annotated[NoSimulation | MonteCarlo | History, Field(discriminator="name")]
ParallelConfig = Annotated[LocalParallel | DaskParallel, Field(discriminator="name")]
TrackingConfig = Annotated[MlflowTracking | NoTracking, Field(discriminator="name")]
