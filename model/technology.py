"""What can be built. The model knows three kinds of technology, and none by name."""

from dataclasses import dataclass

from model.common import CARRIERS, ModelError


@dataclass(frozen=True)
class Branch:
    """One way in which a technology may advance: its chance, and its multipliers."""

    name: str
    probability: float
    cost: float = 1.0
    efficiency: float = 1.0


@dataclass(frozen=True)
class Advancement:
    """The branches taken between two stages. Technologies that share one advance together."""

    name: str
    branches: tuple[Branch, ...]
    years: float = 5
    """The years that the multipliers cover."""
    additive_efficiency: bool = False
    """Whether a multiplier of 1.1 adds a tenth of the first stage's efficiency, rather than compounding."""

    def __post_init__(self) -> None:
        total = sum(branch.probability for branch in self.branches)
        if abs(total - 1) > 1e-9:
            raise ModelError(
                f"The branch probabilities of the advancement {self.name!r} add up to {total:.10g}. "
                "Make them add up to 1."
            )

    def advance(self, cost: float, efficiency: float, branch: Branch, years: int) -> tuple[float, float]:
        """The cost and efficiency factors after `years` more years on `branch`."""
        share = years / self.years
        if self.additive_efficiency:
            return cost * branch.cost**share, efficiency + (branch.efficiency - 1) * share
        return cost * branch.cost**share, efficiency * branch.efficiency**share


@dataclass(frozen=True, kw_only=True)
class Technology:
    """What all kinds have in common. Every figure is for one unit."""

    name: str
    cost: float
    """Dollars to install, in the first stage."""
    lifetime: int
    """Years of service, counting the year built."""
    om_cost: float = 0.0
    """Dollars a year for operation and maintenance."""
    om_change: float = 1.0
    """A unit built in year t pays om_cost × om_change^t a year."""
    degradation: float = 0.0
    """Share of the new unit's output or capacity lost with each year of age."""
    area: float = 0.0
    """Square metres."""
    integer: bool = False
    existing: float = 0.0
    """Units in place at the start. They count as built in year 0."""
    advancement: Advancement | None = None

    def health(self, age: int) -> float:
        """The share of a new unit's performance that is left at `age` years."""
        return max(0.0, 1 - self.degradation * age) if age < self.lifetime else 0.0


@dataclass(frozen=True, kw_only=True)
class Generator(Technology):
    """Makes `scale` times a generation series. Advancement raises its output."""

    carrier: str
    series: str
    capacity_mw: float
    """Nameplate power. Only reports use it."""
    scale: float = 1.0


@dataclass(frozen=True)
class Losses:
    """How a carrier's store loses energy."""

    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    self_discharge: float = 0.0
    """Share of the content lost each hour."""


@dataclass(frozen=True, kw_only=True)
class Storage(Technology):
    """Adds to the one store of its carrier. Advancement raises its capacity."""

    carrier: str
    capacity_mwh: float
    losses: Losses = Losses()


@dataclass(frozen=True, kw_only=True)
class HeatTransfer(Technology):
    """Turns electricity into heat at the COP of a series. Advancement raises the COP, not the capacity."""

    series: str
    capacity_mw: float
    """Heat delivered by a new unit."""


def nameplate(technology: Technology) -> tuple[float, str]:
    """The size of one unit, and the unit of that size."""
    if isinstance(technology, Storage):
        return technology.capacity_mwh, "MWh"
    assert isinstance(technology, Generator | HeatTransfer)
    return technology.capacity_mw, "MW"


def storage_losses(technologies: tuple[Technology, ...]) -> tuple[Losses, ...]:
    """The losses of each carrier's store, on which all its storage technologies must agree."""
    losses = []
    for carrier in CARRIERS:
        stores = [t for t in technologies if isinstance(t, Storage) and t.carrier == carrier]
        for other in stores[1:]:
            if other.losses != stores[0].losses:
                raise ModelError(
                    f"technologies.{stores[0].name} and technologies.{other.name} both store {carrier} "
                    "but differ in their losses. The model has one store per carrier: give both the "
                    "same charge_efficiency, discharge_efficiency and self_discharge."
                )
        losses.append(stores[0].losses if stores else Losses())
    return tuple(losses)
