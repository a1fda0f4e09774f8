"""What a simulation found, for the page and the workbook."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from campuszero.runner.report import wording
from campuszero.runner.report.headlines import LEAST_UNMET
from campuszero.runner.report.names import Names
from campuszero.runner.report.tables import DOLLARS, NUMBER, TEXT, YEAR, Table, by_rows
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.details import Inputs
from campuszero.runner.results.schema.summary import Simulation

_MISSED = {"must_run": "Least running", "standing_use": "Standing use"}
_WORDS: dict[str, Callable[[float], str]] = {
    DOLLARS: wording.money,
    "MWh": wording.energy,
    "MW": lambda power: wording.capacity(round(power, 3), "MW"),
    "%": wording.shortfall,
    "t": wording.tonnes,
}


class Estimate(NamedTuple):
    label: str
    key: str
    """Of its mean in the `simulation` of result.json."""
    mean: float
    unit: str
    signed: bool = False

    @property
    def metric(self) -> str:
        """Its column in simulation.csv."""
        return self.key.replace(".", "_", 1)

    def say(self, value: float) -> str:
        return _WORDS[self.unit](value)

    def interval(self, found: Simulation) -> tuple[float | None, float | None]:
        ends = found.confidence_intervals[self.metric]
        return (ends.lower if self.signed or ends.lower is None else max(ends.lower, 0)), ends.upper


def estimates(found: Simulation, inputs: Inputs, names: Names) -> Iterator[Estimate]:
    over, last = f"over {wording.count(inputs.years, 'year')}", inputs.calendar.name(inputs.years)
    bought, shortfall = found.purchased_mwh.model_dump(), found.shortfall_percent.model_dump()
    in_use = {
        name: facts
        for name, facts in inputs.carriers.items()
        if facts.purchasable and (facts.demand_mwh or facts.is_input) and name in bought
    }
    own = {name: title(names.carrier(name)) for name in inputs.carriers}

    yield Estimate(f"Cost of purchases {over}", "purchase_cost", found.purchase_cost, DOLLARS)
    if found.operating_cost is not None and abs(found.operating_cost - found.purchase_cost) >= 0.5:
        label = "Whole operating cost, with charges and sales"
        yield Estimate(label, "operating_cost", found.operating_cost, DOLLARS, signed=True)
    for name in in_use:
        yield Estimate(f"{own[name]} purchased {over}", f"purchased_mwh.{name}", bought[name], "MWh")
    for name, facts in in_use.items():
        if facts.demand_mwh and facts.purchase_share_limit[-1] is not None:
            yield Estimate(
                f"{own[name]} shortfall in {last}", f"shortfall_percent.{name}", shortfall[name], "%"
            )
    for name in (name for name in in_use if name in found.peak_mw):
        label = f"Highest peak of {names.carrier(name)} purchased"
        yield Estimate(label, f"peak_mw.{name}", found.peak_mw[name], "MW")
    for name, mwh in found.unmet_mwh.items():
        facts = inputs.carriers[name]
        is_limited = not facts.purchasable or facts.import_limit_mw is not None or inputs.zones
        if mwh >= LEAST_UNMET or (facts.demand_mwh and is_limited):
            yield Estimate(f"{own[name]} demand unmet {over}", f"unmet_mwh.{name}", mwh, "MWh")
    for name, mwh in found.zone_unmet_mwh.items():
        if mwh >= LEAST_UNMET:
            yield Estimate(f"Of that, {names.balance(name)}", f"zone_unmet_mwh.{name}", mwh, "MWh")
    for name, mwh in found.missed_mwh.items():
        if mwh >= LEAST_UNMET:
            yield Estimate(f"{_MISSED[name]} that could not be kept", f"missed_mwh.{name}", mwh, "MWh")
    labels = {
        "tonnes": f"CO2 {over}",
        "excess_tonnes": "CO2 above the yearly limits",
        "offsets": "Offsets bought",
    }
    for key, label in labels.items():
        if (tonnes := getattr(found, key)) is not None:
            yield Estimate(label, key, tonnes, "t", signed=key == "tonnes")


def sheets(found: Simulation, inputs: Inputs, names: Names) -> list[Table]:
    spread = [("19 in 20 at most", NUMBER), ("Worst seen", NUMBER)]
    header = [("Figure", TEXT), ("Unit", TEXT), ("Average", NUMBER)]
    header += [("95% confidence, from", NUMBER), ("95% confidence, to", NUMBER), *spread]

    def upper(metric: str) -> tuple[float, float]:
        return found.percentiles[metric].p95, found.percentiles[metric].worst

    rows = (
        (one.label, one.unit, one.mean, *one.interval(found), *upper(one.metric))
        for one in estimates(found, inputs, names)
    )
    tables = [by_rows("Simulation", header, rows)]
    if found.tonnes_by_year:
        header = [("Year", YEAR), ("Planned", "t"), ("Average", "t"), *((name, "t") for name, _ in spread)]
        years = (
            (
                inputs.calendar.number(int(year)),
                found.plan.tonnes_by_year[year] if found.plan else None,
                tonnes,
                *upper(f"tonnes_year_{year}"),
                found.limit_by_year.get(year),
                found.chance_over_limit_by_year.get(year),
            )
            for year, tonnes in found.tonnes_by_year.items()
        )
        tables.append(
            by_rows("Simulated CO2", [*header, ("Limit", "t"), ("Chance of passing it", NUMBER)], years)
        )
    return tables
