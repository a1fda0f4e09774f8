"""What today's demand would cost if all of it were bought."""

from collections.abc import Iterator, Mapping

import numpy as np

from campuszero.model.campus.profiles import Profiles
from campuszero.model.campus.site import Site
from campuszero.model.campus.tariff import DEMAND, ENERGY, TIME_OF_USE_DEMAND, by_month, months
from campuszero.model.common import Floats
from campuszero.model.operation.periods import tariffs_of
from campuszero.runner.console.printing import dollars
from campuszero.runner.inputs.profiles import TariffFile
from campuszero.runner.inputs.tariffs import Rates


def todays_bills(site: Site, profiles: Profiles) -> dict[str, Floats]:
    """By carrier with a demand and with charges by the month: dollars by part and month."""
    month, bills = months(profiles.steps, profiles.step_hours), {}
    for carrier, tariff in tariffs_of(site, profiles).items():
        if (demand := profiles.demand.get(carrier)) is not None:
            bills[carrier] = tariff.bill(demand, month, profiles.step_hours)
            bills[carrier][ENERGY] += by_month(np.add, profiles.price.get(carrier, 0.0) * demand, month)
    return bills


def todays_differences(
    site: Site, hourly: Profiles, files: Mapping[str, TariffFile], rates: Mapping[str, Rates]
) -> Iterator[str]:
    """A note with today's bill by the record itself, where tiers are simplified or the model's differs."""
    for carrier, by_part in todays_bills(site, hourly).items() if files else ():
        if carrier not in files:
            continue
        modelled, real = by_part.sum(), files[carrier].bill(hourly.demand[carrier]).sum()
        note = f"{files[carrier].path.name}: by the record itself, today's bill is {dollars(real)} a year"
        if abs(real - modelled) >= 1:
            yield f"{note}, and in the model {dollars(modelled)}, whose months begin in standard time."
        elif rates[carrier].warnings:
            yield f"{note}, as it is with the simplified tiers."


def hidden_peaks(site: Site, hourly: Profiles, step_hours: int) -> list[str]:
    """A warning for each carrier whose peaks are charged for, if steps are longer than an hour."""
    if step_hours == 1:
        return []
    coarse, warnings = hourly.aggregate(step_hours), []
    by_hour, by_step = todays_bills(site, hourly), todays_bills(site, coarse)
    for carrier, tariff in tariffs_of(site, hourly).items():
        if not any(charge.on_peak and charge.rate.any() for charge in tariff.charges):
            continue
        figures = ""
        if carrier in by_hour and hourly.demand[carrier].any():
            true, seen = hourly.demand[carrier].max(), coarse.demand[carrier].max() / step_hours
            due, counted = (
                bills[carrier][[DEMAND, TIME_OF_USE_DEMAND]].sum() for bills in (by_hour, by_step)
            )
            figures = (
                f" Today's demand peaks at {seen:,.4g} MW in them, and at {true:,.4g} MW by the hour "
                f"({seen / true - 1:+.1%})."
            )
            if due:
                figures += (
                    f" Its demand charges come to {dollars(counted)} a year, and to {dollars(due)} by the "
                    f"hour ({counted / due - 1:+.1%})."
                )
            if counted > due * (1 + 1e-9):
                figures += (
                    " They are higher because a step counts in a demand period if any of its hours does."
                )
        warnings.append(
            f"Steps of {step_hours} h understate the peaks of {carrier}, which are charged for.{figures} "
            "resolution=1h counts every hour."
        )
    return warnings
