"""The check of a dispatch in an outage's window. Like `check`, it shares no matrix with any method."""

import numpy as np

from campuszero.model.campus.outage import Window
from campuszero.model.common import CENTRE, Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.solution.check import InfeasiblePlanError, OperationsCheck


def check_window(
    instance: Instance, node_year: NodeYear, window: Window, units: Floats, dispatch: Dispatch
) -> Floats:
    """Returns the MWh that it loses of each carrier. Only those with a price may lose any."""
    try:
        return _WindowCheck(instance, node_year, units, dispatch, window.profiles).lost_in(window)
    except InfeasiblePlanError as error:
        raise InfeasiblePlanError(f"In the outage {window.label}: {error}") from None


class _WindowCheck(OperationsCheck):
    def lost_in(self, window: Window) -> Floats:
        instance, outage, dispatch = self.instance, window.outage, self.dispatch
        for name in outage.out:
            self.standing[name] = []
            if name in self.row:
                traded = dispatch.purchase[self.row[name]] + dispatch.export[self.row[name]]
                self.require(f"the rule that {name} can be neither bought nor sold", traded)
        self.scale = max(self.scale, instance.lowest_peak / instance.profiles.step_hours)
        self.plant(
            np.array([outage.stored_in(s.name) * self.capacity(s) for s in instance.stores]), must_run=False
        )

        lost = np.zeros(len(self.row))
        for row, (carrier, zone) in enumerate(self.places):
            demand, supply, pumped = self.demand[row] - self.saved[row], self.supply[row], self.pumped[row]
            spare = window.spare_mw(carrier, instance.technologies, self.node_year.year) * (zone == CENTRE)
            asked, where = outage.serve.get(carrier, 1.0) * demand + spare, f" in {zone}" * (zone != CENTRE)
            lacking = (np.maximum(asked - pumped, 0) - supply - self.generated[row]).clip(0)
            if carrier in outage.lost_load_price:
                self.require(
                    f"the rule to lose no more {carrier}{where} than is used",
                    lacking - asked - self.steady[row],
                )
                lost[self.row[carrier]] += lacking.sum()
            else:
                self.require(f"{carrier} demand{where}", lacking)
            if carrier in self.site.no_spill:
                self.require(
                    f"the rule not to spill {carrier}{where}", supply.clip(0) + pumped - demand - spare
                )
        return lost
