"""What a period's dispatch costs and emits."""

from typing import NamedTuple

import numpy as np

from campuszero.model.campus.tariff import (
    DEMAND,
    ENERGY,
    EXPORTS,
    FIXED,
    MONTHS,
    PARTS,
    TIME_OF_USE_DEMAND,
    by_month,
)
from campuszero.model.common import Floats
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.operation.period import Period


class Account(NamedTuple):
    """What a period's dispatch comes to, in dollars that are not discounted. Arrays are by carrier."""

    monthly: Floats
    """The bills, by carrier, part (see `tariff.PARTS`) and month."""
    running: float
    carbon: float
    """The carbon price and the offsets."""
    tonnes: float
    """Emitted, less any credit for exports. Offsets are not taken off."""
    offsets: float

    @property
    def purchases(self) -> Floats:
        return self.monthly[:, ENERGY].sum(axis=1)

    @property
    def demand_charges(self) -> Floats:
        return self.monthly[:, [DEMAND, TIME_OF_USE_DEMAND]].sum(axis=(1, 2))

    @property
    def fixed_charges(self) -> Floats:
        return self.monthly[:, FIXED].sum(axis=1)

    @property
    def exports(self) -> Floats:
        """A credit: zero or negative."""
        return self.monthly[:, EXPORTS].sum(axis=1)

    @property
    def bills(self) -> Floats:
        return self.monthly.sum(axis=(1, 2))

    @property
    def total(self) -> float:
        return float(self.bills.sum()) + self.running + self.carbon


def monthly_bills(period: Period, purchase: Floats, export: Floats) -> Floats:
    """Dollars by carrier, part and month."""
    bills = np.zeros((len(purchase), len(PARTS), MONTHS))
    bills[:, ENERGY] = by_month(np.add, period.price * purchase, period.month)
    bills[:, EXPORTS] -= by_month(np.add, period.export_price * export, period.month)
    for carrier, tariff in period.tariffs.items():
        bills[carrier] += tariff.bill(purchase[carrier], period.month, period.step_hours)
    return bills


def account(period: Period, dispatch: Dispatch) -> Account:
    emitted = float(np.vdot(period.emission_factor, dispatch.purchase))
    tonnes = emitted - period.export_credit * float(np.vdot(period.emission_factor, dispatch.export))
    offsets = max(tonnes - period.emission_limit, 0.0) if np.isfinite(period.offset_price) else 0.0
    running_costs = np.array([period.processes[kind.process].running_cost for kind in period.kinds])
    return Account(
        monthly=monthly_bills(period, dispatch.purchase, dispatch.export),
        running=float(running_costs @ dispatch.running.sum(axis=1)),
        carbon=period.carbon_price * emitted + (period.offset_price * offsets if offsets else 0.0),
        tonnes=tonnes,
        offsets=offsets,
    )
