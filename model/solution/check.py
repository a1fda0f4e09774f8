"""The check of every constraint, which a plan passes before it is reported.

It reads the technologies and profiles directly, and shares no matrix with any solution method.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.schedule import in_year
from campuszero.model.campus.site import Site
from campuszero.model.campus.technology import (
    Conversion,
    Generator,
    HeatTransfer,
    Link,
    Retrofit,
    Storage,
    Technology,
    availability_of,
    efficiency_of,
    flows,
)
from campuszero.model.campus.topology import Store
from campuszero.model.common import CENTRE, Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch
from campuszero.model.tolerances import FEASIBILITY


class InfeasiblePlanError(RuntimeError):
    """A method produced a plan that breaks a constraint. This is a fault in the method."""


def check_investments(instance: Instance, units: Floats, *, relaxed: bool) -> None:
    """Constraints (1h) to (1k), and the limits of each technology."""
    integral, spending = instance.integer_decisions(relaxed=relaxed), list[float]()
    for node_year in instance.node_years:
        built = units[node_year.index]
        _require(node_year, "non-negative units", -built, 0)
        _require(node_year, "whole units", np.abs(built - built.round())[integral], 0)
        if instance.first_stage is not None and node_year.node.parent is None:
            _require(
                node_year, "the fixed first stage", np.abs(built - instance.first_stage[node_year.index]), 1
            )

        spent, ordered, in_service = 0.0, {}, {}
        for position, t in enumerate(instance.technologies):
            ordered[t.name], closed = built[position], _closed(instance, node_year, units, t)
            price = t.cost * node_year.node.cost[t.name] * (1 - in_year(t.grant, node_year.year, before=0.0))
            spent += ordered[t.name] * price + closed[-1] * t.closing_cost
            in_service[t.name] = sum(vintage.units for vintage in _standing(instance, node_year, units, t))
            if t.can_close:
                _require(
                    node_year, f"the number of {t.name} that can close", sum(closed) - t.existing, t.existing
                )
                is_late = node_year.year > t.last_existing_year
                _require(
                    node_year, f"the rule to close only the {t.name} in service", closed[-1] * is_late, 0
                )
        spending.append(spent)
        _check_spending(instance.site, node_year, [spending[index] for index in node_year.lineage])

        for technology in instance.technologies:
            _check_order(node_year, technology, ordered[technology.name], in_service)
        for zone, schedule in [(None, instance.site.area), *((z.name, z.area) for z in instance.site.zones)]:
            area = in_year(schedule, node_year.year)
            covered = sum(
                t.area * in_service[t.name] for t in instance.technologies if zone in (None, t.home)
            )
            _require(
                node_year, f"the area limit{f' of {zone}' if zone else ''}", covered - area, max(area, 1)
            )
        _check_constraints(instance, node_year, {"orders": ordered, "in_service": in_service}, 1.0)


def _check_spending(site: Site, node_year: NodeYear, so_far: Sequence[float]) -> None:
    """`so_far` is by year, up to the node-year's own."""
    year = node_year.year
    counted = range(1 if site.budget_carries_over else year, year + 1)
    budget = sum(in_year(site.budget, own) for own in counted)
    _require(node_year, "the budget", sum(so_far[own - 1] for own in counted) - budget, max(budget, 1))
    if (financing := site.financing) is not None:
        paid = financing.payment * sum(so_far[-financing.years :]) + in_year(
            site.existing_debt_service, year, before=0.0
        )
        most = in_year(site.debt_service_limit, year)
        _require(node_year, "the limit on debt service", paid - most, max(most, 1))


def _check_constraints(
    instance: Instance, node_year: NodeYear, amounts: Mapping[str, Mapping[str, float]], size: float
) -> None:
    """Those of the user's that sum one of the `amounts`. Round-off is judged against `size` of them."""
    for one in (one for one in instance.site.constraints if one.of in amounts):
        parts = [weight * amounts[one.of][name] for name, weight in one.sum.items()]
        scale = max(size * one.scale, *map(abs, parts))
        _require(node_year, f"constraints.{one.name}", one.miss(sum(parts), node_year.year), scale)


def _check_order(
    node_year: NodeYear, technology: Technology, count: float, in_service: Mapping[str, float]
) -> None:
    name, most, least = technology.name, technology.max_units, technology.committed.get(node_year.year, 0.0)
    _require(node_year, f"max_units of {name}", in_service[name] - most, max(most, 1))
    _require(node_year, f"the rule not to build {name}", count * (not technology.buildable), 0)
    _require(node_year, f"first_year of {name}", count * (node_year.year < technology.first_year), 0)
    _require(
        node_year, f"the rule that {name} is not available", count * (name in node_year.node.unavailable), 0
    )
    _require(node_year, f"the commitment to {name}", least - count, max(least, 1))
    if (required := technology.requires) is not None:
        allowed = most * in_service[required]
        _require(
            node_year,
            f"the rule that {name} requires {required}",
            in_service[name] - allowed,
            max(allowed, 1),
        )


def check_operations(
    instance: Instance,
    node_year: NodeYear,
    units: Floats,
    dispatch: Dispatch,
    level_in: Floats,
    level_out: Floats | None = None,
) -> None:
    """One node-year's dispatch, from these levels of the stores and, unless its end is free, to those."""
    check = OperationsCheck(instance, node_year, units, dispatch, instance.profiles)
    check.run(level_in)
    if level_out is not None:
        check.require(
            "the storage levels at the year's end", np.abs(dispatch.storage_level[:, -1] - level_out)
        )


class OperationsCheck:
    """Constraints (1b) to (1g), (1l) and (1m), and those that the paper's campus lacks."""

    def __init__(
        self, instance: Instance, node_year: NodeYear, units: Floats, dispatch: Dispatch, profiles: Profiles
    ) -> None:
        self.instance, self.node_year, self.dispatch = instance, node_year, dispatch
        self.site, self.profiles, self.hours = instance.site, profiles, profiles.step_hours
        self.row = {carrier: row for row, carrier in enumerate(instance.carriers)}
        """The centre's balances, at which all trade is."""
        own = [(c, zone.name) for zone in self.site.zones for c in (*zone.demand, *zone.local)]
        own += [(t.carrier, end) for t in instance.technologies if isinstance(t, Link) for end in t.between]
        self.places = [*dict.fromkeys([*((carrier, CENTRE) for carrier in self.row), *own])]
        """Of all balances."""
        self.demand, self.saved, self.steady, self.generated, self.pumped, self.supply = np.zeros(
            (6, len(self.places), self.profiles.steps)
        )
        """The supply is of all but generation and heat transfer, less what stores and technologies take."""
        self.supply[: len(self.row)] = dispatch.purchase - dispatch.export
        self.demands()
        self.scale = max(self.demand.max(), 1e-3)
        self.standing = {t.name: _standing(instance, node_year, units, t) for t in instance.technologies}

    def at(self, carrier: str, zone: str) -> int:
        """The balance that a zone reaches."""
        return self.places.index((carrier, zone)) if (carrier, zone) in self.places else self.row[carrier]

    def demands(self) -> None:
        series = self.profiles.demand
        for carrier in self.row.keys() & series.keys():
            self.demand[self.row[carrier]] = series[carrier]
        for zone in self.site.zones:
            for carrier, share in zone.demand.items():
                own = series[f"{carrier}.{zone.name}"] if isinstance(share, str) else share * series[carrier]
                self.demand[self.at(carrier, zone.name)] = own
                self.demand[self.row[carrier]] -= 0 if isinstance(share, str) else own
        outlook = self.node_year.node.outlook.demand
        growth = [self.site.demand_factor(self.node_year.year) * outlook.get(c, 1.0) for c, _ in self.places]
        self.demand *= np.array(growth)[:, None]

    def run(self, level_in: Floats) -> None:
        self.plant(level_in, must_run=True)
        self.balances()
        self.purchase_shares()
        self.emissions()
        self.constraints()
        if self.node_year.year == self.instance.tree.years and self.site.repeatable_final_year:
            for store, lost in zip(
                self.instance.stores, level_in - self.dispatch.storage_level[:, -1], strict=True
            ):
                self.require(f"the repeatable final year of {store.name}", lost)

    def plant(self, level_in: Floats, *, must_run: bool) -> None:
        """Check what each part does, and add it to the balances."""
        for name, values in self.dispatch._asdict().items():
            self.require(f"non-negative {name}", -values.min(initial=0.0))
        self.trade()
        self.generators()
        self.standing_uses()
        self.retrofits()
        self.stores(level_in)
        self.processes(must_run=must_run)

    def require(self, constraint: str, violation: Floats | float) -> None:
        _require(self.node_year, constraint, violation, self.scale)

    def trade(self) -> None:
        site, profiles = self.site, self.profiles
        for carrier, row in self.row.items():
            bought, sold = self.dispatch.purchase[row], self.dispatch.export[row]
            most_bought = site.import_limit(carrier, self.node_year.year) if carrier in profiles.price else 0
            most_sold = site.export_limit_mw.get(carrier, np.inf) if carrier in profiles.export_price else 0
            self.require(f"the import limit of {carrier}", bought.max() - most_bought * self.hours)
            self.require(f"the export limit of {carrier}", sold.max() - most_sold * self.hours)
            sides = site.sides(on_flows=True)
            if not any(side.weights([carrier], "purchases") < 0 for side in sides):
                self.require(f"the rule not to buy and sell {carrier} at once", np.minimum(bought, sold))

    def purchase_shares(self) -> None:
        for carrier, row in self.row.items():
            share = self.site.purchase_share(carrier, self.node_year.year, self.instance.tree.years)
            if np.isfinite(share):
                annual = self.demand[[own == carrier for own, _ in self.places]].sum()
                excess = self.dispatch.purchase[row].sum() - share * annual
                _require(self.node_year, f"the limit on {carrier} purchases", excess, annual or self.scale)

    def emissions(self) -> None:
        site, year, tonnes, dirtiest = self.site, self.node_year.year, 0.0, 0.0
        offsets = in_year(site.offset_limit, year) if np.isfinite(in_year(site.offset_price, year)) else 0.0
        for carrier, row in self.row.items():
            if carrier in self.profiles.emission_factor:
                factor = self.profiles.emission_factor[carrier] * site.emission_scale(carrier, year)
                factor *= self.node_year.node.outlook.emission_factor.get(carrier, 1.0)
                tonnes += factor @ (
                    self.dispatch.purchase[row] - site.export_credit * self.dispatch.export[row]
                )
                dirtiest = max(dirtiest, factor.mean())
        excess = tonnes - offsets - in_year(site.emission_limit, year)
        _require(self.node_year, "the emission limit", excess, dirtiest * max(self.demand.sum(), self.scale))

    def generators(self) -> None:
        for unit in (t for t in self.instance.technologies if isinstance(t, Generator)):
            effective = sum(v.units * v.advancement * v.health for v in self.standing[unit.name])
            output = self.profiles.output[unit.series] * self.profiles.by_step(unit.availability)
            self.generated[self.at(unit.carrier, unit.zone)] += effective * unit.scale * output

    def standing_uses(self) -> None:
        for unit in self.instance.technologies:
            for carrier, megawatts in unit.standing_use.items():
                count = sum(vintage.units for vintage in self.standing[unit.name])
                self.steady[self.at(carrier, unit.home)] += count * megawatts * self.hours
        self.supply -= self.steady

    def retrofits(self) -> None:
        for unit in (t for t in self.instance.technologies if isinstance(t, Retrofit)):
            effective = sum(v.units * v.health for v in self.standing[unit.name])
            for carrier, share in unit.saves.items():
                if (carrier, unit.zone) in self.places:
                    row = self.at(carrier, unit.zone)
                    self.saved[row] += effective * share * self.demand[row]

    def members(self, store: Store) -> list[Storage]:
        place = self.instance.topology.balances[store.balance]
        storage = (t for t in self.instance.technologies if isinstance(t, Storage))
        return [
            t
            for t in storage
            if self.places[self.at(t.carrier, t.zone)] == place
            and place.qualified(t.store_name) == store.name
        ]

    def capacity(self, store: Store) -> float:
        vintages = ((m, v) for m in self.members(store) for v in self.standing[m.name])
        return sum(m.capacity_mwh * v.units * v.advancement * v.health for m, v in vintages)

    def stores(self, level_in: Floats) -> None:
        dispatch = self.dispatch
        for row, store in enumerate(self.instance.stores):
            name, losses, place = store.name, store.losses, self.instance.topology.balances[store.balance]
            charge, discharge, level = (
                dispatch.charge[row],
                dispatch.discharge[row],
                dispatch.storage_level[row],
            )
            self.supply[self.places.index(place)] += discharge - charge
            self.require(f"the storage capacity of {name}", level.max() - self.capacity(store))
            members = self.members(store)
            if any(member.power_mw is not None for member in members):
                power = sum(
                    (m.power_mw or 0) * v.units * v.health for m in members for v in self.standing[m.name]
                )
                self.require(
                    f"the power of the store {name}", np.maximum(charge, discharge) - power * self.hours
                )

            expected = (
                (1 - losses.self_discharge) ** self.hours * np.append(level_in[row], level[:-1])
                + charge * losses.charge_efficiency
                - discharge / losses.discharge_efficiency
            )
            self.require(f"the {name} storage balance", np.abs(level - expected))
            self.require(
                f"the rule not to charge and discharge {name} at once", np.minimum(charge, discharge)
            )

    def processes(self, *, must_run: bool) -> None:
        """The instance says which technology, direction and efficiency each row of `running` stands for,
        and no more.
        """
        kinds = list(zip(self.instance.kinds[self.node_year.index], self.dispatch.running, strict=True))
        for position, unit in enumerate(self.instance.processes):
            is_pump, standing = isinstance(unit, HeatTransfer), self.standing[unit.name]
            running, drawing = np.zeros((2, self.profiles.steps))
            per_unit = unit.capacity_mw * self.hours * self.profiles.by_step(availability_of(unit))
            for (_, efficiency), own in (pair for pair in kinds if pair[0].process == position):
                alike = [v for v in standing if v.advancement * (v.health if is_pump else 1) == efficiency]
                most = (
                    sum(v.units * v.health for v in (standing if isinstance(unit, Link) else alike))
                    * per_unit
                )
                self.require(f"the capacity of {unit.name}", own - most)
                if must_run and isinstance(unit, Conversion) and unit.must_run:
                    self.require(f"must_run of {unit.name}", unit.must_run * most - own)
                running += own
                drawing += own / efficiency

            (inputs, outputs), divisor = flows(unit), efficiency_of(unit)
            start, end = unit.between if isinstance(unit, Link) else (unit.zone, unit.zone)
            drawing /= self.profiles.cop[divisor] if isinstance(divisor, str) else divisor
            for carrier, amount in inputs.items():
                self.supply[self.at(carrier, start)] -= drawing * self.profiles.by_step(amount)
            for carrier, amount in outputs.items():
                given = running * self.profiles.by_step(amount)
                (self.pumped if is_pump else self.supply)[self.at(carrier, end)] += given

    def balances(self) -> None:
        for row, (carrier, zone) in enumerate(self.places):
            demand, supply, pumped = self.demand[row] - self.saved[row], self.supply[row], self.pumped[row]
            available, where = supply + self.generated[row], f" in {zone}" * (zone != CENTRE)
            self.require(f"{carrier} demand{where}", demand - available - pumped)
            self.require(f"no pumped {carrier} in storage{where}", -available)
            if carrier in self.site.no_spill:
                self.require(
                    f"the rule not to spill {carrier}{where}", np.maximum(supply, 0) + pumped - demand
                )

    def constraints(self) -> None:
        instance, run = self.instance, dict.fromkeys((unit.name for unit in self.instance.processes), 0.0)
        for kind, own in zip(instance.kinds[self.node_year.index], self.dispatch.running, strict=True):
            run[instance.processes[kind.process].name] += own.sum()
        bought = dict(zip(instance.carriers, self.dispatch.purchase.sum(axis=1), strict=True))
        size = max(self.demand.sum(), self.scale)
        _check_constraints(instance, self.node_year, {"running": run, "purchases": bought}, size)


class _Standing(NamedTuple):
    units: float
    advancement: float
    health: float


def _closed(instance: Instance, node_year: NodeYear, units: Floats, technology: Technology) -> list[float]:
    """Its units closed in each year so far."""
    if not technology.can_close:
        return [0.0]
    closable = [t.name for t in instance.technologies if t.can_close]
    return units[
        list(node_year.lineage), len(instance.technologies) + closable.index(technology.name)
    ].tolist()


def _standing(
    instance: Instance, node_year: NodeYear, units: Floats, technology: Technology
) -> list[_Standing]:
    """The vintages of one technology that are within their lifetime, found without `Instance.equipment`."""
    built, vintages = units[:, [t.name for t in instance.technologies].index(technology.name)].tolist(), []
    if node_year.year <= technology.last_existing_year:
        left = technology.existing - sum(_closed(instance, node_year, units, technology))
        vintages.append(_Standing(left, 1.0, technology.health(node_year.year + technology.existing_age)))
    for earlier in technology.installed:
        if 0 <= (age := node_year.year - earlier.first_year) < technology.lifetime:
            vintages.append(_Standing(earlier.units, earlier.efficiency, technology.health(age)))
    for year, index in enumerate(node_year.lineage, start=1):
        if 0 <= (age := node_year.year - year - technology.lead_time) < technology.lifetime:
            advancement = instance.node_years[index].node.efficiency[technology.name]
            vintages.append(_Standing(built[index], advancement, technology.health(age)))
    return vintages


def _require(node_year: NodeYear, constraint: str, violation: Floats | float, scale: float) -> None:
    worst = violation.max(initial=0.0) if isinstance(violation, np.ndarray) else violation
    if not worst <= FEASIBILITY * scale:  # written so that NaN fails
        raise InfeasiblePlanError(
            f"The plan breaks {constraint} by {worst:.3g} in year {node_year.year} at node "
            f"{node_year.node.number}."
        )
