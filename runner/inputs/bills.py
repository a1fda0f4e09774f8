"""What today's demand would cost if all of it were bought."""

import numpy as np

from model.account import monthly_bills
from model.common import Floats
from model.network import carriers_of
from model.periods import first_year, tariffs_of
from model.profiles import Profiles
from model.site import Site
from model.tariff import DEMAND, TIME_OF_USE_DEMAND
from runner.screen.console import dollars


def todays_bills(site: Site, profiles: Profiles) -> dict[str, Floats]:
    """By carrier with a demand and with charges by the month: dollars by part and month."""
    period, carriers = first_year(site, (), profiles), carriers_of((), profiles)
    bills = monthly_bills(period, period.demand, np.zeros_like(period.demand))
    return {carriers[row]: bills[row] for row in period.tariffs if carriers[row] in profiles.demand}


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
