"""The operational side of the model. Each constraint is written here, once, as terms for one period.

Every method reads these terms: `assembly` makes linear programs of them, and the decomposition its node-years
and cuts. Two changes of variable leave the feasible set of the paper's model (1) as it is: electricity use
is substituted out, and a heat pump's variable is the heat that it delivers after degradation.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple, SupportsIndex

import numpy as np

from campuszero.model.common import Floats, Indices
from campuszero.model.operation.dispatch import ABSENT, Dispatch
from campuszero.model.operation.meters import Meter
from campuszero.model.operation.period import Period
from campuszero.model.programs.linear_program import DOLLARS, number
from campuszero.model.programs.terms import Name, Names, Terms, TermsBuilder


class ParameterIndex(NamedTuple):
    """Positions in the vector of parameters. The capacities come first."""

    capacity: Indices
    level_in: Indices
    level_out: Indices
    demand: Indices
    """By balance: a factor on the period's demand."""
    import_limit: Indices
    export_limit: Indices
    purchase_limit: Indices
    emission_limit: Indices
    one: Indices
    """A parameter of 1, where a tariff has tiers or constant charges. Otherwise there is none."""
    constraint: Indices
    """The bounds of `Period.constraints`. They alone may be negative."""
    offset_limit: Indices
    """The emission limit with all the offsets that may be bought, if any year limits those."""


class Description(NamedTuple):
    terms: Terms
    parameters: ParameterIndex
    fixed: Floats
    """The parameters that the period itself holds, with 0 for the capacities and levels."""
    variables: Dispatch
    """Which family is which."""
    balances: Indices
    """By balance: the row of its supply."""
    names: Names


def describe(period: Period) -> Description:
    """One period's operations, with costs that are not discounted."""
    return _Writer(period).description()


class _Writer:
    """One method for each family of constraints. They declare their rows in the order that `terms` asks."""

    def __init__(self, period: Period) -> None:
        self.period, self.terms = period, TermsBuilder(period.steps)
        stores = period.stores.kept.shape
        needs_one = any(
            tariff.constant.any() or any(charge.free.any() for charge in tariff.charges)
            for tariff in period.tariffs.values()
        )
        positions, count = number(
            (period.capacity_count,),
            stores,
            stores,
            period.spills.shape,
            *[period.import_limit.shape] * 3,
            (1,),
            (int(needs_one),),
            (len(period.constraints),),
            (int(period.offset_limit is not None),),
        )
        self.parameters, self.fixed = ParameterIndex(*positions), np.zeros(count)
        self.fixed[self.parameters.one] = 1.0
        self.fleet = period.fleet(self.parameters.capacity)
        self.vintages = [
            period.processes[process].name
            + " back" * period.processes[process].is_return
            + f" × {efficiency:.4g}" * bool(efficiency != 1)
            for process, efficiency in period.kinds
        ]
        # Efficiencies that differ only in later digits.
        self.vintages = [
            name + f" ({self.vintages[:i].count(name) + 1})" * (name in self.vintages[:i])
            for i, name in enumerate(self.vintages)
        ]

    def description(self) -> Description:
        period = self.period
        purchase = self.trade(
            "purchase", period.for_sale, period.full_price, period.import_limit, self.parameters.import_limit
        )
        export = self.trade(
            "export",
            period.export_limit > 0,
            -period.export_price,
            period.export_limit,
            self.parameters.export_limit,
        )
        self.purchase_limits(purchase)
        self.emission_limits(purchase, export)
        self.metered_charges(purchase)
        self.constant_charges()
        balances = self.balances(purchase, export)
        self.standing_use(balances)
        demands = self.demands(balances)
        self.shedding(balances, demands)
        running = self.processes(balances, demands)
        charge, discharge, level = self.stores(balances)
        self.own_constraints(purchase, running)
        variables = Dispatch(purchase, export, charge, discharge, level, running)
        return Description(
            self.terms.build(),
            self.parameters,
            self.fixed,
            variables,
            balances,
            self.terms.names(self.parameter_names()),
        )

    def parameter_names(self) -> list[Name]:
        period, labels, index = self.period, self.period.labels, self.parameters
        sources = [f"{labels.balances[b]} {source + 1}" for source, b in enumerate(period.source_balance)]
        powers = list(compress(labels.stores, period.stores.has_power_limit))
        groups: list[tuple[str, Indices, Sequence[str]]] = [
            ("generation_capacity", self.fleet.generation, sources),
            ("storage_capacity", self.fleet.storage, labels.stores),
            ("storage_power", self.fleet.power, powers),
            ("standing_use", self.fleet.standing, [labels.balances[b] for b in period.standing]),
            ("saving", self.fleet.saving, [labels.balances[b] for b in period.retrofitted]),
            ("in_outages", self.fleet.in_outages, [str(i + 1) for i in range(len(period.in_outages))]),
            ("process_capacity", self.fleet.running, self.vintages),
            ("level_in", index.level_in, labels.stores),
            ("level_out", index.level_out, labels.stores),
            ("demand_factor", index.demand, labels.balances),
            ("most_import", index.import_limit, labels.carriers),
            ("most_export", index.export_limit, labels.carriers),
            ("most_purchases", index.purchase_limit, labels.carriers),
            ("most_emissions", index.emission_limit, [""]),
            ("most", index.constraint, [limit.name for limit in period.constraints]),
            ("most_before_offsets", index.offset_limit, [""] * len(index.offset_limit)),
            ("one", index.one, [""] * len(index.one)),
        ]
        by_position = {
            position: Name(kind, owner)
            for kind, positions, owners in groups
            for position, owner in zip(positions.tolist(), owners, strict=True)
        }
        return [by_position[position] for position in range(len(self.fixed))]

    def at(self, kind: str, balance: SupportsIndex) -> Name:
        """A carrier's position is that of its balance at the centre."""
        return Name(kind, self.period.labels.balances[balance])

    def trade(
        self, kind: str, traded: np.ndarray, price: Floats, limit: Floats, parameters: Indices
    ) -> Indices:
        """purchase ≤ import limit × the step's hours, and the same for exports"""
        variables = np.full(len(limit), ABSENT)
        for carrier in np.flatnonzero(traded):
            variables[carrier] = self.terms.variable(self.at(kind, carrier), price[carrier], 1 / DOLLARS)
            if np.isfinite(limit[carrier]):
                self.terms.add_upper(variables[carrier], parameters[carrier], self.period.step_hours)
                self.fixed[parameters[carrier]] = limit[carrier]
        return variables

    def purchase_limits(self, purchase: Indices) -> None:
        """(1g)  Σ purchase ≤ limit"""
        period = self.period
        for carrier, parameter in enumerate(self.parameters.purchase_limit):
            limit = self.terms.limit(
                self.at("purchase_limit", carrier),
                parameter,
                size=period.demand[period.carrier_of == carrier].sum() or period.demand.max(),
            )
            if np.isfinite(period.purchase_limit[carrier]) and purchase[carrier] != ABSENT:
                self.terms.add_annual(limit, purchase[carrier], 1.0)
                self.fixed[parameter] = period.purchase_limit[carrier]

    def emission_limits(self, purchase: Indices, export: Indices) -> None:
        """Σ factor × (purchase − export, if it is credited) ≤ limit + offsets,  and ≤ limit + most offsets"""
        period, index, trade = self.period, self.parameters, (purchase, export)
        self.tonnes(
            "emission_limit", index.emission_limit.item(), period.emission_limit, period.offset_price, *trade
        )
        if period.offset_limit is not None:
            most = period.emission_limit + period.offset_limit if np.isfinite(period.offset_price) else np.inf
            self.tonnes("offset_limit", index.offset_limit.item(), most, np.inf, *trade)

    def tonnes(
        self, kind: str, parameter: int, most: float, price: float, purchase: Indices, export: Indices
    ) -> None:
        period = self.period
        if np.isinf(most):
            self.terms.limit(Name(kind), parameter, size=1.0)
            return
        size = period.demand.sum() * period.emission_factor.mean(axis=1).max()
        limit = self.terms.limit(Name(kind), parameter, size, price / DOLLARS)
        self.fixed[parameter] = most
        for carrier in np.flatnonzero(period.emission_factor.any(axis=1)):
            factor = period.emission_factor[carrier]
            if purchase[carrier] != ABSENT:
                self.terms.add_annual(limit, purchase[carrier], factor)
            if export[carrier] != ABSENT and period.export_credit:
                self.terms.add_annual(limit, export[carrier], factor, -1.0)

    def own_constraints(self, purchase: Indices, running: Indices) -> None:
        """Σ weight × purchase + Σ weight × running ≤ most"""
        period, terms = self.period, self.terms
        for own, parameter in zip(period.constraints, self.parameters.constraint, strict=True):
            limit = terms.limit(Name("constraint", own.name), parameter, size=period.demand.sum() or 1.0)
            if np.isinf(own.most):
                continue
            self.fixed[parameter] = own.most
            weights = np.r_[own.purchases, own.running[[kind.process for kind in period.kinds]]]
            pairs = zip(np.r_[purchase, running], weights, strict=True)
            flows = [(variable, weight) for variable, weight in pairs if weight and variable != ABSENT]
            for variable, weight in flows:
                terms.add_annual(limit, variable, weight)
            if not flows:  # A limit without terms would count as none, and this one can still be broken.
                terms.add_annual(limit, 0, np.zeros(period.steps))

    def metered_charges(self, purchase: Indices) -> None:
        """See `meters`. Where purchases are split,  base + top ≥ purchase."""
        terms = self.terms
        for carrier, metering in self.period.metering.items():
            if purchase[carrier] == ABSENT:
                continue
            parts = [terms.variable(self.at(part, carrier)) for part in ("base", "top") if metering.is_split]
            for position, meter in enumerate(metering.meters, start=1):
                self.meter(
                    f"{self.period.labels.carriers[carrier]} {position}", meter, [purchase[carrier], *parts]
                )
            if parts:
                row = terms.row(self.at("split", carrier), at_least=True)
                terms.add(row, purchase[carrier], -1.0)
                for part in parts:
                    terms.add(row, part, 1.0)

    def meter(self, label: str, meter: Meter, flows: list[int]) -> None:
        """Σ weight × flow + headroom = rise + what the step before passes on"""
        terms, row = self.terms, self.terms.row(Name("meter", label), state="meter")
        terms.add(row, terms.variable(Name("rise", label), meter.rate, 1 / DOLLARS), 1.0)
        for tier, (rate, size) in enumerate(zip(meter.tier_rate, meter.tier_size, strict=True), start=1):
            rise = terms.variable(Name("rise", f"{label}, tier {tier}"), rate, 1 / DOLLARS)
            terms.add(row, rise, 1.0)
            terms.add_upper(rise, self.parameters.one.item(), size)
        for flow, weight, held in zip(flows, meter.weight, meter.held, strict=False):
            if weight.any() or held.any():
                terms.add(row, flow, 1.0 if (weight == 1).all() else weight, -1.0)
            if held.any():
                terms.add_lagged(row, flow, meter.continues if (held == meter.continues).all() else held)
        terms.add(row, headroom := terms.variable(Name("headroom", label)), -1.0)
        terms.add_lagged(row, headroom, meter.continues)

    def constant_charges(self) -> None:
        """They are the cost of a variable that is held at a step's demand, and so a part of every bound."""
        period, terms = self.period, self.terms
        if not any(tariff.constant.any() for tariff in period.tariffs.values()):
            return
        billed, size = np.unique(period.month), period.demand.max() or 1.0
        dollars = sum(tariff.constant[:, billed].sum() for tariff in period.tariffs.values())
        held, one = (
            terms.variable(Name("constant"), dollars / (size * period.steps), 1 / DOLLARS),
            self.parameters.one.item(),
        )
        if dollars < 0:
            terms.add_upper(held, one, size)
        else:
            terms.add(row := terms.row(Name("constant_charges"), at_least=True), held, 1.0)
            terms.add_parameter(row, one, size)

    def balances(self, purchase: Indices, export: Indices) -> Indices:
        """(1c)  generation + purchase − export + discharge − charge + outputs − inputs ≥ use

        Where nothing may be spilled the two sides are equal, but for generation that is curtailed.
        """
        period, terms = self.period, self.terms
        rows = np.array(
            [
                terms.row(self.at("balance", b), at_least=bool(spills))
                for b, spills in enumerate(period.spills)
            ]
        )
        for balance, row in enumerate(rows):
            for variables, sign in (purchase, 1.0), (export, -1.0):
                if balance < len(variables) and variables[balance] != ABSENT:
                    terms.add(row, variables[balance], sign)
            sources = np.flatnonzero(period.source_balance == balance)
            for source in sources:
                terms.add_parameter(row, self.fleet.generation[source], period.output[source], -1.0)
            if len(sources) and not period.spills[balance]:
                terms.add(row, curtailed := terms.variable(self.at("curtailment", balance)), -1.0)
                for source in sources:
                    terms.add_upper(curtailed, self.fleet.generation[source], period.output[source])
        return rows

    def standing_use(self, balances: Indices) -> None:
        """It adds  MW × the step's hours  to the use of its balance."""
        for balance, parameter in zip(self.period.standing, self.fleet.standing, strict=True):
            self.terms.add_parameter(balances[balance], parameter, self.period.step_hours)

    def demands(self, balances: Indices) -> Indices:
        """(1b)  use + direct outputs ≥ demand − what retrofits save

        Since use is not negative, those outputs cannot be stored. Returns the row of each demand. Where
        there is no direct output, use is the demand itself.
        """
        period, terms, rows = self.period, self.terms, balances.copy()
        for balance in {b for process in period.processes if process.direct for b in process.outputs}:
            rows[balance] = terms.row(self.at("demand", balance), at_least=bool(period.spills[balance]))
            use = terms.variable(self.at("use", balance))
            terms.add(balances[balance], use, -1.0)
            terms.add(rows[balance], use, 1.0)
        for balance, parameter in enumerate(self.parameters.demand):
            terms.add_parameter(rows[balance], parameter, period.demand[balance])
        for (balance, demand), parameter in zip(period.retrofitted.items(), self.fleet.saving, strict=True):
            terms.add_parameter(rows[balance], parameter, demand, -1.0)
        self.fixed[self.parameters.demand] = 1.0
        return rows

    def shedding(self, balances: Indices, demands: Indices) -> None:
        """In an outage, spare MW add to the centre's demand, and two more supplies have bounds:

        shed load ≤ (1 − serve) × demand        lost load ≤ serve × demand + spare + standing use

        The demand is what retrofits leave. Shed load is free, and lost load exists only at a price.
        """
        period, terms, hours = self.period, self.terms, self.period.step_hours
        if period.shedding is None:
            return
        serve, prices, spares = period.shedding
        savings = dict(zip(period.retrofitted, self.fleet.saving, strict=True))
        standing = dict(zip(period.standing, self.fleet.standing, strict=True))

        def supply(kind: str, balance: int, row: int, price: float, share: float) -> int:
            terms.add(row, variable := terms.variable(self.at(kind, balance), price, 1 / DOLLARS), 1.0)
            terms.add_upper(variable, self.parameters.demand[balance], period.demand[balance], share)
            if balance in savings:
                terms.add_upper(variable, savings[balance], period.retrofitted[balance], -share)
            return variable

        for balance, carrier in enumerate(period.carrier_of.tolist()):
            steady = [standing[balance]] if balance in standing else []
            if balance in spares:
                steady.append(spare := self.fleet.in_outages[spares[balance]])
                terms.add_parameter(demands[balance], spare, hours)
            if serve[carrier] < 1:
                supply("shed_load", balance, demands[balance], 0.0, 1 - serve[carrier])
            if np.isfinite(prices[carrier]):
                lost = supply("lost_load", balance, balances[balance], prices[carrier], serve[carrier])
                for parameter in steady:
                    terms.add_upper(lost, parameter, hours)

    def processes(self, balances: Indices, demands: Indices) -> Indices:
        """(1f)  must_run × most ≤ running ≤ most,  where  most = capacity × availability × hours"""
        period, terms, variables = self.period, self.terms, []
        draws = [period.draws(process) for process in period.processes]
        for kind, label, capacity in zip(period.kinds, self.vintages, self.fleet.running, strict=True):
            process = period.processes[kind.process]
            variables.append(
                running := terms.variable(Name("running", label), process.running_cost, 1 / DOLLARS)
            )
            terms.add_upper(running, capacity, process.available, period.step_hours)
            for balance, amount in draws[kind.process].items():
                terms.add(balances[balance], running, amount, -1 / kind.efficiency)
            for balance, amount in process.outputs.items():
                terms.add((demands if process.direct else balances)[balance], running, amount)
            if process.must_run:
                terms.add(row := terms.row(Name("must_run", label), at_least=True), running, 1.0)
                terms.add_parameter(row, capacity, process.available, process.must_run * period.step_hours)
        return np.array(variables, dtype=np.intp)

    def stores(self, balances: Indices) -> Indices:
        """(1d)  kept × previous level + η⁺ × charge − discharge / η⁻ − level = 0
        (1e)  level ≤ capacity;   charge, discharge ≤ power × the step's hours
        """
        stores, terms, variables = self.period.stores, self.terms, []
        powers = iter(self.fleet.power)
        for store, balance in enumerate(stores.balance):
            ends = self.parameters.level_in[store], self.parameters.level_out[store]
            label = self.period.labels.stores[store]
            row, level = terms.reservoir(label, stores.kept[store], *ends)
            charge = terms.variable(Name("charge", label))
            discharge = terms.variable(Name("discharge", label), stores.running_cost[store], 1 / DOLLARS)
            terms.add(balances[balance], charge, -1.0)
            terms.add(balances[balance], discharge, 1.0)
            terms.add(row, charge, stores.charge_efficiency[store])
            terms.add(row, discharge, -1 / stores.discharge_efficiency[store])
            terms.add_upper(level, self.fleet.storage[store], 1.0)
            if stores.has_power_limit[store]:
                power = next(powers)
                terms.add_upper(charge, power, self.period.step_hours)
                terms.add_upper(discharge, power, self.period.step_hours)
            variables.append((charge, discharge, level))
        return np.array(variables).T
