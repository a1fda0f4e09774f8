"""What a plan costs when its purchases are billed by the tariffs' records, and not by simplified tiers."""

from campuszero.runner.results.files import Stored


class Billed(Stored):
    """Dollars, as the model bills the purchases and as the record does."""

    modelled: float
    real: float

    @property
    def difference(self) -> float:
        return self.real - self.modelled


class RealBills(Stored):
    today: dict[str, Billed]
    """By carrier with a demand: one year's bill, if all of it is bought."""
    plan: Billed
    """The plan's whole cost. `modelled` is the upper bound."""
    as_today: Billed | None = None
    """The whole cost of carrying on as today."""
    solves: int
    """How many choices among the ranges of the tiers were solved."""
    lower_bound: float | None = None
    """No plan costs less by the records. Null if no such bound is known."""
    proven: bool
    """Whether that bound meets `method.gap`. If not, the solve's own bound covers only its ranges."""
