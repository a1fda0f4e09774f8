"""What a period's dispatch costs and emits."""

from typing import NamedTuple

import numpy as np

from model.common import Floats
from model.dispatch import Dispatch
from model.period import Period


class Account(NamedTuple):
    """What a period's dispatch comes to, in dollars that are not discounted. Arrays are by carrier."""

    purchases: Floats
    demand_charges: Floats
    exports: Floats
    """A credit: zero or negative."""
    running: float
    carbon: float
    """The carbon price and the offsets."""
    tonnes: float
    """Emitted, less any credit for exports. Offsets are not taken off."""
    offsets: float

    @property
    def bills(self) -> Floats:
        return self.purchases + self.demand_charges + self.exports

    @property
    def total(self) -> float:
        return float(self.bills.sum()) + self.running + self.carbon


def account(period: Period, dispatch: Dispatch) -> Account:
    starts = np.flatnonzero(np.diff(period.month, prepend=-1))
    peaks = np.maximum.reduceat(dispatch.purchase, starts, axis=1) / period.step_hours
    emitted = float(np.vdot(period.emission_factor, dispatch.purchase))
    tonnes = emitted - period.export_credit * float(np.vdot(period.emission_factor, dispatch.export))
    offsets = max(tonnes - period.emission_limit, 0.0) if np.isfinite(period.offset_price) else 0.0
    running_costs = np.array([period.processes[kind.process].running_cost for kind in period.kinds])
    return Account(
        purchases=(period.price * dispatch.purchase).sum(axis=1),
        demand_charges=(period.demand_charge[:, period.month[starts]] * peaks).sum(axis=1),
        exports=0.0 - (period.export_price * dispatch.export).sum(axis=1),
        running=float(running_costs @ dispatch.running.sum(axis=1)),
        carbon=period.carbon_price * emitted + (period.offset_price * offsets if offsets else 0.0),
        tonnes=tonnes,
        offsets=offsets,
    )
