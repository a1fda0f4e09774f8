"""Outages in words and in tables, for the report, the workbook and the console."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from campuszero.model.campus.outage import date_of
from campuszero.model.campus.zone import Balance
from campuszero.runner.report import wording
from campuszero.runner.report.names import AS_GIVEN, Names
from campuszero.runner.report.tables import NUMBER, TEXT, YEAR, Table, by_rows
from campuszero.runner.results.describe.target import listed
from campuszero.runner.results.schema.details import Calendar
from campuszero.runner.results.schema.outages import (
    NeededUnit,
    OutageFacts,
    OutageStudy,
    OutageYear,
    Resilience,
    Survival,
    UnmetEpisode,
)


def described(outage: OutageFacts, calendar: Calendar, names: Names = AS_GIVEN) -> str:
    parts = [f"{outage.hours:,} h from {listed([*map(date_of, outage.starts)])}"]
    parts += [f"without {listed([*map(names.supply, outage.out)])}"] if outage.out else []
    parts += [
        f"{wording.percent(share)} of the {names.balance(carrier)} served"
        for carrier, share in outage.serve.items()
    ]
    for carrier, spare in outage.spare_mw.items():
        amount = "the largest unit" if spare == "largest" else f"{spare:g} MW"
        parts.append(f"{amount} of {names.balance(carrier)} to spare")
    by_store = outage.stored if isinstance(outage.stored, dict) else {"stores": outage.stored}
    parts += [f"{names.balance(store)} {wording.percent(share)} full" for store, share in by_store.items()]
    prices = [
        f"{names.balance(carrier)} at ${price:g}/kWh" for carrier, price in outage.lost_load_price.items()
    ]
    parts += (
        [f"may lose {listed(prices)}, {wording.count(outage.frequency, 'time')} a year"] if prices else []
    )
    return "; ".join(parts + [f"from {calendar.name(outage.first_year)}"] * (outage.first_year > 1))


def spans(years: Iterable[int], calendar: Calendar) -> str:
    """Such as "years 1 to 3 and year 7"."""
    runs = ([year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0]))
    return listed([calendar.span(run[0], run[-1], " to ") for run in runs])


def losses(lost_mwh: Mapping[str, float], names: Names) -> str:
    return listed([f"{wording.energy(mwh)} of {names.balance(balance)}" for balance, mwh in lost_mwh.items()])


def verdicts(
    study: OutageStudy, calendar: Calendar, hours_in_year: int, names: Names = AS_GIVEN
) -> Iterator[str]:
    """A sentence for each window."""
    for (name, start), same in groupby(study.years, lambda one: (one.outage, one.start)):
        years, subject = list(same), f"{wording.title(names.other(name))}, from {date_of(start)}"
        if not (failing := [one for one in years if one.lost_mwh]):
            yield f"{subject}: the plan holds in every year."
            continue
        worst = max(failing, key=lambda one: sum(one.lost_mwh.values()))
        early = "" if any(one.required for one in failing) else ", before it is asked to hold"
        yield (
            f"{subject}: load is lost in {spans((one.year for one in failing), calendar)}{early}. At "
            f"worst that is {losses(worst.lost_mwh, names)} in {calendar.name(worst.year)}, from "
            f"{_first_loss(worst, hours_in_year)}."
        )


def _first_loss(year: OutageYear, hours_in_year: int) -> str | None:
    return (
        None if year.hours_survived is None else date_of((year.start + year.hours_survived) % hours_in_year)
    )


def survived(survival: Survival, calendar: Calendar, names: Names = AS_GIVEN) -> str:
    sure = sum(share == 1 for share in survival.share)
    starts = f"{survival.starts:,} starts" + f", {survival.hours_apart} h apart," * (survival.hours_apart > 1)
    subject = f"{wording.title(names.other(survival.outage))}, in {calendar.name(survival.year)}"
    if sure == len(survival.share):
        return f"{subject}: all {starts} are survived to the end."
    share = wording.percent(min(survival.share[-1], 0.999))
    others = f"All are survived for {sure:,} h." if sure else "Some lose load in the first hour."
    return f"{subject}: {share} of {starts} are survived to the end. {others}"


def needed(unit: NeededUnit, calendar: Calendar, names: Names = AS_GIVEN) -> str:
    subject = (
        "Even with all its units"
        if unit.technology is None
        else f"Without one unit of {names.technology(unit.technology)}"
    )
    return (
        f"{subject}, the campus loses load in {spans(unit.years, calendar)}. At worst that is "
        f"{losses(unit.lost_mwh, names)}, at the peak of {names.balance(unit.peak)} in "
        f"{calendar.name(unit.year)}."
    )


def years_table(study: OutageStudy, calendar: Calendar, hours_in_year: int, names: Names) -> Table:
    header = [("Outage", TEXT), ("From", TEXT), ("Year", YEAR), ("Holds", TEXT), ("Chance of a loss", "%")]
    header += [("Lost at worst", TEXT), ("Lost from", TEXT), ("Node", YEAR)]
    rows = (
        (
            *(names.other(one.outage), date_of(one.start), calendar.number(one.year)),
            ("no" if one.required else "no, and need not") if one.lost_mwh else "yes",
            *(
                100 * one.chance_of_loss,
                losses(one.lost_mwh, names) or None,
                _first_loss(one, hours_in_year),
                one.node,
            ),
        )
        for one in study.years
    )
    return by_rows("Outages", header, rows)


def differences(resilience: Resilience, names: Names = AS_GIVEN) -> Table:
    header = [("Technology", TEXT), ("Unit", TEXT), ("Ordered", NUMBER), ("Ordered without outages", NUMBER)]
    header += [("Closed early", NUMBER), ("Closed without outages", NUMBER)]
    rows = [
        (
            names.technology(one.technology),
            one.unit,
            one.ordered,
            one.ordered_without,
            one.closed,
            one.closed_without,
        )
        for one in resilience.differences
    ]
    closes = any(one.closed or one.closed_without for one in resilience.differences)
    return by_rows("Built for outages", header if closes else header[:4], rows)


def episodes(
    found: Iterable[UnmetEpisode], calendar: Calendar, names: Names = AS_GIVEN, *, is_history: bool
) -> Table:
    header = [("Unmet", TEXT), ("Year", YEAR), ("From", TEXT), ("Hours", NUMBER), ("MWh", NUMBER)]
    header += [("Weather of" if is_history else "Replication", TEXT), ("Node", YEAR)]
    rows = (
        (
            wording.title(names.balance(Balance(one.carrier, one.zone).name)),
            *(calendar.number(one.year), date_of(one.hour), one.hours, one.mwh, one.replication, one.node),
        )
        for one in found
    )
    return by_rows("Unmet demand", header, rows)
