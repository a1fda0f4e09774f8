"""Coefficient tightening for integer units: a process need never run above what can be used of its outputs.

In the relaxation, a quarter of a pipe carries the base load for a quarter of its cost. With

    running ≤ units × min(capacity, the most that can be used behind it in that step)

it carries a quarter of each step's load instead. One whole unit or more can still do all that is of use, so
integer plans cost what they did, and only the relaxation rises.
"""

from dataclasses import replace

import numpy as np

from campuszero.model.campus.technology import Storage, Technology
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.operation.period import Period

HEADROOM = 0.02
"""The share by which demand is overstated here. Without it a whole pipe would only just meet its demand, and
no plan could keep a margin on its feasibility cuts."""


def tightened(instance: Instance, period: Period, growth: Floats) -> Period:
    """With a lower availability of each such process. `growth` is the highest factor on each demand."""
    usable, processes = _Usable(instance, period, growth), list(period.processes)
    for index, (technology, process) in enumerate(zip(instance.processes, period.processes, strict=True)):
        is_whole = not any(
            units % 1 for units in (technology.existing, *(one.units for one in technology.installed))
        )
        if not (technology.integer and is_whole) or process.direct or process.must_run:
            continue
        oldest = max([technology.existing_age, *(-one.first_year for one in technology.installed)])
        healths = (technology.health(age) for age in range(oldest + instance.tree.years + 1))
        smallest = technology.capacity_mw * period.step_hours * min(filter(None, healths))
        if ((share := usable.running(index) / smallest) < process.available).any():
            processes[index] = process._replace(availability=np.minimum(share, process.available))
    return replace(period, processes=tuple(processes))


def _most_units(technology: Technology) -> float:
    return (
        technology.max_units
        if technology.buildable
        else technology.existing + sum(one.units for one in technology.installed)
    )


class _Usable:
    """Upper bounds in MWh by step, which some cheapest dispatch keeps under any plan."""

    def __init__(self, instance: Instance, period: Period, growth: Floats) -> None:
        self._instance, self._period, topology = instance, period, instance.topology
        self._known: dict[int, Floats] = {}
        self._least_efficiency: dict[int, float] = {}
        for process, efficiency in period.kinds:
            self._least_efficiency[process] = min(efficiency, self._least_efficiency.get(process, np.inf))
        megawatts = period.at_centre(period.export_limit)
        for technology in (t for t in instance.technologies if _most_units(t)):
            for balance, standing in topology.standing_use(technology).items():
                megawatts[balance] += standing * _most_units(technology)
            if isinstance(technology, Storage) and technology.power_mw != 0:
                power = technology.power_mw or np.inf
                megawatts[topology.store_of(technology).balance] += power * _most_units(technology)
        self._use = (1 + HEADROOM) * (
            growth[:, None] * period.demand + period.step_hours * megawatts[:, None]
        )
        """By balance: all but what processes take."""

    def running(self, index: int) -> Floats:
        """Where a process feeds itself through others, its capacity is all that bounds it on the way."""
        if index not in self._known:
            technology, period = self._instance.processes[index], self._period
            most = _most_units(technology) * technology.capacity_mw * period.step_hours
            self._known[index] = np.full(period.steps, most)
            self._known[index] = np.minimum(most, self._of_outputs(index))
        return self._known[index]

    def _of_outputs(self, index: int) -> Floats | float:
        """An output that cannot be spilled bounds it. Otherwise it runs for whichever is wanted most, unless
        it may have to run for another reason.
        """
        period, process = self._period, self._period.processes[index]
        is_asked_for = process.must_run or any(limit.running[index] < 0 for limit in period.constraints)
        fixed = [balance for balance in process.outputs if not period.spills[balance]]
        if not fixed and (is_asked_for or not period.spills[list(process.inputs)].all()):
            return np.inf
        enough = [
            np.divide(self._taken(balance, index), amount, out=np.full(period.steps, none), where=amount > 0)
            for balance, amount in process.outputs.items()
            for none in [np.inf if fixed else 0.0]
            if balance in fixed or not fixed
        ]
        return np.min(enough, axis=0) if fixed else np.max([np.zeros(period.steps), *enough], axis=0)

    def _taken(self, balance: int, supplier: int) -> Floats:
        """The most that a balance can use. Nothing need go back through the link by which it came."""
        period, total = self._period, self._use[balance].copy()
        for index, process in enumerate(period.processes):
            is_other = process.name != period.processes[supplier].name or index == supplier
            if balance in process.inputs and index in self._least_efficiency and is_other:
                draw = period.draws(process)[balance] / self._least_efficiency[index]
                total += np.multiply(draw, self.running(index), out=np.zeros(period.steps), where=draw > 0)
        return total
