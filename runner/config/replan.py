"""The section `replan`, and the file of the fleet that it writes and reads."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from campuszero.data.options import Options
from campuszero.model.keys import Count, Key, NonNegative, Positive, Year


class ReplanConfig(Options):
    run: Annotated[
        Path | None,
        Key("An earlier run's folder. The new plan starts from what that plan had done by `year`."),
    ] = None
    year: Annotated[Year | None, Key("The first year of the new plan, counted as the other keys count.")] = (
        None
    )
    node: Annotated[
        Count | None,
        Key("The earlier run's node that holds in that year. It is needed once the tree has branched."),
    ] = None
    fleet: Annotated[
        Path | None,
        Key("A corrected copy of the `fleet.yaml` that such a run writes, to start from instead."),
    ] = None
    inputs_year: Annotated[
        Year, Key("The year that the series, prices and emission factors describe. Growth counts from it.")
    ] = 1

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.run is None and (self.year or self.node or self.fleet or self.inputs_year > 1):
            raise ValueError("needs replan.run, the folder of the plan to go on from")
        if self.run is not None and (self.year or 0) < 2:
            raise ValueError("needs replan.year, the first year of the new plan, which is 2 or later")
        return self


class InstalledEntry(Options):
    units: NonNegative
    first_year: Year
    efficiency: Positive = 1.0
    om_cost: NonNegative


class PlantEntry(Options):
    existing: NonNegative = 0.0
    installed: list[InstalledEntry] = Field(default_factory=list)


class FleetFile(Options):
    technologies: dict[str, PlantEntry] = Field(default_factory=dict)
    debt_service: dict[Year, NonNegative] = Field(default_factory=dict)
    unspent_budget: NonNegative = 0.0
    stored: dict[str, NonNegative] = Field(default_factory=dict)
