"""Everything that is known about a run, as the pipeline hands it over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from campuszero.algorithms.analyses.baseline import Baseline
    from campuszero.algorithms.analyses.diagnosis import Diagnosis
    from campuszero.algorithms.analyses.information import InformationValue
    from campuszero.algorithms.analyses.ranges import Ranges
    from campuszero.algorithms.method import Progress, Result
    from campuszero.model.common import Floats
    from campuszero.model.instance import Instance
    from campuszero.model.scenarios.deviations import Uncertainty
    from campuszero.model.solution.plan import Plan
    from campuszero.runner.results.schema.assurance import RealBills
    from campuszero.runner.results.schema.details import Inputs
    from campuszero.simulation.outages.study import OutageStudy
    from campuszero.simulation.result import SimulationResult

Origin = Literal["solved", "reused", "loaded"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Run:
    instance: Instance
    result: Result | None
    """None for a loaded plan, whose bounds and costs are then carried over from `source`."""
    history: Sequence[Progress] = ()
    method: str
    solver: str
    relaxed: bool = False
    """Whether fractions of whole units were allowed."""
    config: Mapping[str, Any]
    """The resolved config, as plain dicts and lists."""
    input_hash: str
    notes: Sequence[str] = ()
    """What was done to the inputs, such as gaps filled."""
    warnings: Sequence[str] = ()
    """What a reader must know before trusting the figures. They go on the report's first screen."""

    origin: Origin = "solved"
    """Unless it is `solved`, the result's times are stored as an earlier run's, not as this one's."""
    source: Path | None = None
    """Where a reused or loaded plan came from, if that is a folder."""
    units: Floats | None = None
    """The loaded plan, where there is no result."""

    facts: Inputs | None = None
    """The description of `instance`, if it is at hand already."""
    known_years: Sequence[str] = ()
    """The site's recorded years, of which `instance` may have only some."""

    baseline: Baseline | None = None
    real_bills: RealBills | None = None
    diagnosis: Diagnosis | None = None
    uncertainty: Uncertainty | None = None
    simulation: SimulationResult | None = None
    information: InformationValue | None = None
    neutral_plan: Plan | None = None
    """For the same problem without its aversion to risk."""
    ranges: Ranges | None = None
    without_outages: Result | None = None
    """For the same problem without any, if that has a plan."""
    outage_study: OutageStudy | None = None

    def __post_init__(self) -> None:
        if self.result is None and (self.origin != "loaded" or self.units is None):
            raise ValueError("A run without a result needs origin='loaded' and its units.")

    @property
    def orders(self) -> Floats | None:
        """The plan's units, whether it was solved or loaded. None where there is no plan."""
        return self.result.plan.units if self.result and self.result.plan else self.units

    @property
    def robustness(self) -> float:
        """The standard deviations by which the instance's profiles were displaced."""
        return self.config.get("robustness", {}).get("epsilon", 0.0)
