"""A stored ledger as a finance office reads it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from campuszero.model.common import Floats
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import Inputs, Ledger

_BILL_PARTS = {
    "energy": "energy",
    "demand": "demand charges",
    "time_of_use_demand": "time-of-use demand charges",
    "fixed": "fixed charges",
    "exports": "exports",
}


@dataclass(frozen=True, eq=False)
class Cash:
    """Expected dollars by year, not discounted unless it says so."""

    inputs: Inputs
    ledger: Ledger

    @cached_property
    def bills(self) -> dict[str, Floats]:
        """By carrier and part, without those that are the solver's round-off."""
        return {
            f"{title(carrier)}: {_BILL_PARTS.get(part, part)}": np.array(dollars)
            for carrier, parts in self.ledger.bills.items()
            for part, dollars in parts.items()
            if np.abs(dollars).max() >= 0.5
        }

    @cached_property
    def parts(self) -> dict[str, Floats]:
        ledger, bills = self.ledger, (part for parts in self.ledger.bills.values() for part in parts.values())
        parts = {
            "Installations": np.array(ledger.installation),
            "Upkeep": np.array(ledger.upkeep),
            "Energy bills": sum(map(np.array, bills), np.zeros(self.inputs.years)),
        }
        return parts | ({"Carbon and offsets": np.array(ledger.carbon)} if any(ledger.carbon) else {})

    @property
    def total(self) -> Floats:
        return np.sum([*self.parts.values()], axis=0)

    def saved_so_far(self, today: "Cash") -> Floats:
        """Discounted."""
        powers = np.arange(self.inputs.years) + self.inputs.discount_first_year
        return np.cumsum((today.total - self.total) * self.inputs.discount_factor**powers)

    def payback_year(self, today: "Cash") -> int | None:
        """From which the plan stays ahead of carrying on as today, to the end of the horizon."""
        saved = self.saved_so_far(today)
        behind = np.flatnonzero(saved <= 0)
        return None if saved[-1] <= 0 else int(behind.max(initial=-1)) + 2
