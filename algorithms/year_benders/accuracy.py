"""How closely the cuts must approximate the subproblems. It is tightened whenever the search is stuck."""

from campuszero.algorithms.method import relative_gap
from campuszero.algorithms.search import Search
from campuszero.algorithms.year_benders.master.master import Master
from campuszero.model.operation.tightening import HEADROOM
from campuszero.model.programs.linear_program import DOLLARS
from campuszero.model.tolerances import SMALLEST_GAP

FIRST_GAP = 0.01
"""The first plan aims no closer than this, so that a run which is stopped early has one."""

GAP_SHARE = 0.15
"""The share of the gap that is left to the cuts' error, if the integrality gap needs the rest."""
_ROOM_SHARE = 0.5
"""At first the cuts' error may be this share of what the integrality gap is seen to leave."""
_FINEST = SMALLEST_GAP / 10
_LOOSEST_SUBPROBLEM = 5e-4
_MARGIN_SHARE = 1 / 6
_MARGIN_COST = 0.5
"""The most that a widened margin may cost, as a share of the tolerance."""


class Accuracy:
    def __init__(self, search: Search, master: Master) -> None:
        self._search, self._master = search, master
        self._first_share = _ROOM_SHARE
        self.refinements = 0

    @property
    def share(self) -> float:
        """The cuts' allowed error, as a share of the objective."""
        gap = self._search.target_gap
        if not self.refinements:
            return self._first_share * max(gap, FIRST_GAP)
        return max(GAP_SHARE * min(gap, FIRST_GAP / 1.5) / 3 ** (self.refinements - 1), _FINEST)

    def tighten(self) -> None:
        if self._first_share > GAP_SHARE and self._search.target_gap >= FIRST_GAP:
            self._first_share = max(self._first_share / 2, GAP_SHARE)
        else:
            self.refinements += 1

    def make_room_for(self, objective: float) -> None:
        """Tighten the share, if an integer solution with this objective then meets the first gap."""
        search = self._search
        left = 1 - relative_gap(search.lower_bound, objective * DOLLARS) / max(search.target_gap, FIRST_GAP)
        if left > 0 and not search.hurried:
            self._first_share = min(max(_ROOM_SHARE * left, GAP_SHARE), self._first_share)

    @property
    def finest(self) -> bool:
        return self.share == _FINEST

    @property
    def tolerance(self) -> float:
        """The allowed error, in the objective's units."""
        return self.share * abs(max(self._master.objective, self._search.lower_bound / DOLLARS))

    @property
    def of_subproblems(self) -> float:
        """The relative gap to which a subproblem is solved."""
        return min(self.share / 10, _LOOSEST_SUBPROBLEM)

    @property
    def margin(self) -> float:
        """The share by which feasibility cuts overstate demand at first. The cost rises by at most about as
        much.
        """
        return min(self.share * _MARGIN_SHARE, HEADROOM / 4)

    def widest_margin(self, price: float) -> float:
        """`price` is the rate at which the objective rises with it."""
        return _MARGIN_COST * self.tolerance / price if price > 0 else 0.0
