"""The section `constraints`."""

from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import model_validator

from campuszero.data.options import Options
from campuszero.errors import did_you_mean
from campuszero.model.campus.constraint import Constraint
from campuszero.model.campus.technology import Conversion, HeatTransfer, Technology
from campuszero.model.keys import LONGEST_HORIZON
from campuszero.runner.config.declared import values_for, with_keys_of

_WIDEST_WEIGHTS = 1e9
"""The largest weight over the smallest. Solvers drop entries that are smaller still."""


@with_keys_of(Constraint)
class ConstraintConfig(Options):
    """Bounds on a weighted sum, which hold in every node and year."""

    def build(self, name: str) -> Constraint:
        return Constraint(name, **values_for(Constraint, self))

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        own = self.build("")
        if not (weights := [abs(weight) for weight in own.sum.values() if weight]):
            raise ValueError("needs a weight other than 0 under sum, as in sum: {wind: 1}")
        if max(weights) > _WIDEST_WEIGHTS * min(weights):
            raise ValueError(
                f"has weights from {min(weights):g} to {max(weights):g}, and solvers ignore one under a "
                "billionth of the largest. Leave the small ones out"
            )
        for year in range(1, LONGEST_HORIZON + 1):
            least, most = own.bounds(year)
            if least > most:
                raise ValueError(
                    f"asks for at least {least:g} and at most {most:g} in year {year}. Change one of them"
                )
        return self

    def require_known_names(
        self, name: str, technologies: Mapping[str, Technology], bought: Sequence[str]
    ) -> None:
        own = self.build(name)
        known, what = {
            "running": (
                [n for n, t in technologies.items() if isinstance(t, Conversion | HeatTransfer)],
                "conversion in use",
            ),
            "purchases": (list(bought), "carrier that can be bought"),
        }.get(own.of, (list(technologies), "technology in use"))
        for unknown in (one for one in own.sum if one not in known):
            cure = did_you_mean(unknown, known, f"Those are {', '.join(known) or 'none'}.")
            raise ValueError(f"constraints.{name}.sum names {unknown!r}, which is no {what}. {cure}")
