"""From a column with a value for each day, month or billing period to a checked year of days."""

import re
from dataclasses import dataclass, replace

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.cells import is_missing
from campuszero.data.parsing.dates import DAY, EPOCH
from campuszero.data.parsing.units import Unit, names_money
from campuszero.data.series.gaps import MAX_LIKE_DAYS_SHARE, from_like_days
from campuszero.data.series.quantities import convert, read_values, text_refusal
from campuszero.data.series.readings import Readings, runs_of, steps_in
from campuszero.data.series.repairs import check_signs, mark_dropouts
from campuszero.data.settings import Remarks, Settings, name_rows
from campuszero.data.tables.grid import Grid, words
from campuszero.data.time.calendar import IncompleteYearError, is_leap_day, weekdays_of, years_later
from campuszero.data.time.periods import Periods, read_periods, spell_days
from campuszero.data.time.points import Points, settle_doubles
from campuszero.data.time.stamps import read_stamps
from campuszero.data.time.timeline import SPARE_DAYS
from campuszero.errors import InputError

AMOUNTS: tuple[Kind, ...] = ("demand", "generation")
"""The kinds of series whose values add up over time. The others hold for a time."""
_MOST_ROWS_A_DAY = 4  # More are intervals whose times of day are missing.
_CLOSED_DAYS = 4  # The longest that a market rests: a weekend and two holidays.
_PER_PERIOD = re.compile(r"(?i)(?: ?/ ?|[ _]per[ _])(day|month)(?![^\W_])")


@dataclass(frozen=True)
class Days:
    """The days of one year in the order of their dates, 29 February included."""

    where: str
    adjective: str  # "daily", "monthly" or "periodic"
    dates: np.ndarray
    values: np.ndarray  # An even share of the period's kWh, or else the period's price or ratio.
    periods: np.ndarray  # A number that the days of one period share, counted from 0.
    has_year: bool
    has_unit: bool
    has_leap_day: bool  # Whether the table has a value for it.


@dataclass(frozen=True)
class _Bills:
    """Periods with their values, and the row of the table that each came from."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    rows: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "_Bills":
        return _Bills(self.starts[chosen], self.ends[chosen], self.values[chosen], self.rows[chosen])


def table_of_periods(grid: Grid, column: int, settings: Settings) -> Grid | None:
    """The table, if its rows are a day or more apart. With `shape`, bills may stand among rows of hours."""
    if settings.own.shape:
        valued = [index for index, cell in enumerate(grid.cells(column)) if not is_missing(cell)]
        if 1 < len(valued) < len(grid.rows) / 20:
            grid = grid.part(valued, grid.place)
    stamps = read_stamps(grid, settings.format.day_first, settings.key_of("day_first"))
    if stamps is None or not stamps.are_days_apart:
        return None
    is_crowded = len(grid.rows) > _MOST_ROWS_A_DAY * len(np.unique(stamps.minutes))
    return None if is_crowded and settings.own.doubled != "sum" else grid


def read_days(grid: Grid, column: int, kind: Kind, settings: Settings, remarks: Remarks) -> Days:
    """Read a column of `table_of_periods`, choose its year, repair it, and convert it."""
    where, periods = grid.describe(column), read_periods(grid, settings, remarks)
    faults: dict[int, InputError] = {}
    plain, is_per_day = _without_period(grid, column, periods) if kind in AMOUNTS else (grid, False)
    values, unit = read_values(plain, column, kind, settings, remarks, faults)
    if kind in AMOUNTS:
        _check_unit(grid, column, unit, settings, remarks)
    if settings.own.skip_hours:
        raise InputError(
            f"{where} has no hours to skip. Leave out {settings.key}.skip_hours; year_from chooses the year."
        )

    bills = _Bills(periods.starts, periods.ends, values, np.arange(len(values)))
    if (backward := bills.ends <= bills.starts).any():
        raise InputError(f"{grid.place}, {_rows(grid, bills[backward])}: the period ends before it starts.")
    if settings.own.running_total:
        bills = _differences(_settled(grid, bills, settings, remarks), where, unit, settings, remarks)
    first, end = _one_year(bills, grid.place, settings, remarks)
    lead = _CLOSED_DAYS * (kind == "price" and periods.usual_days == 1)  # A price holds into the year.
    bills = bills[(bills.ends > first - lead) & (bills.starts < end)]
    if in_use := faults.keys() & set(bills.rows.tolist()):
        raise text_refusal(grid, column, min(in_use), faults, settings)
    bills = _repaired(grid, where, _settled(grid, bills, settings, remarks), kind, settings, remarks)

    lengths = bills.ends - bills.starts
    daily = convert(bills.values, unit, where, settings, remarks)
    if kind in AMOUNTS:
        daily = daily * 24 if unit and unit.measures == "power" else daily if is_per_day else daily / lengths
        outside = np.maximum(first - bills.starts, 0) + np.maximum(bills.ends - end, 0)
        if outside.any():
            remarks.notes.append(
                f"{where}, {_rows(grid, bills[outside > 0])}: {outside.sum()} days lie outside the year, and "
                f"their even share of {outside @ daily:,.0f} kWh was left out."
            )
    dates = np.arange(first - lead, end)
    owners = np.searchsorted(bills.starts, dates, "right") - 1
    is_known = (owners >= 0) & (dates < bills.ends[owners])
    by_day, dates = np.where(is_known, daily[owners], np.nan), dates.astype("datetime64[D]")
    if lead:
        by_day = _held_while_closed(by_day, dates, lead, where, remarks)
    by_day, dates, owners, is_known = by_day[lead:], dates[lead:], owners[lead:], is_known[lead:]
    # Each gap is a period of its own, and among daily values so is each of its days.
    is_new = (np.diff(np.where(is_known, owners, -1), prepend=-2) != 0) | (periods.usual_days == 1)
    has_leap_day = bool((is_leap_day(dates) & ~np.isnan(by_day)).any())
    numbers, has_unit = np.cumsum(is_new) - 1, unit is not None
    days = Days(where, periods.adjective, dates, by_day, numbers, periods.has_year, has_unit, has_leap_day)
    return _filled(days, (int(periods.starts.min()), int(periods.ends.max())), kind, settings, remarks)


def _rows(grid: Grid, bills: _Bills) -> str:
    return name_rows(np.array(grid.row_numbers)[bills.rows])


def _without_period(grid: Grid, column: int, periods: Periods) -> tuple[Grid, bool]:
    """The table without the "/day" of "kWh/day" or the "/month" of months, and whether it said the first."""
    headers = list(grid.headers)
    said = _PER_PERIOD.search(headers[column])
    if said is None or (said[1].lower() == "month" and not periods.are_months):
        return grid, False
    headers[column] = _PER_PERIOD.sub("", headers[column])
    return replace(grid, headers=tuple(headers)), said[1].lower() == "day"


def _check_unit(grid: Grid, column: int, unit: Unit | None, settings: Settings, remarks: Remarks) -> None:
    """Beside its energy a bill has its cost and its peak, and neither gives the energy."""
    where, key, said = grid.describe(column), settings.key, {*words(grid.headers[column])}
    if settings.own.unit:
        return
    if unit is None and not settings.own.scale:
        if names_money(grid.headers[column]) or any(cell[:1] in "$€£" for cell in grid.samples[column]):
            raise InputError(
                f"{where} seems to hold money. Set {key}.column to the energy used, or else {key}.unit to "
                "this column's unit."
            )
    elif unit and unit.measures == "power" and not {"mean", "average", "avg"} & said:
        cure = f"Set {key}.column to the energy used, or {key}.unit={unit.name} if it is the mean power."
        if {"peak", "max", "maximum", "billed", "billing"} & said:
            raise InputError(f"{where} is a peak, which does not give a period's energy. {cure}")
        remarks.warnings.append(
            f"{where} was read as each period's mean power, and the {unit.name} on a bill is its peak. {cure}"
        )


def _settled(grid: Grid, bills: _Bills, settings: Settings, remarks: Remarks) -> _Bills:
    """One bill for each period, in order."""
    bills = bills[np.lexsort((bills.ends, bills.starts))]
    is_repeat = (np.diff(bills.starts) == 0) & (np.diff(bills.ends) == 0)
    if (overlaps := (bills.starts[1:] < bills.ends[:-1]) & ~is_repeat).any():
        pair = bills[overlaps.argmax() + np.arange(2)]
        raise InputError(
            f"{grid.place}, {_rows(grid, pair)}: the periods "
            f"{' and '.join(map(spell_days, pair.starts, pair.ends))} overlap. Correct their dates, or if "
            f"they are of two meters, name those in a column and set {settings.key}.meter."
        )
    points = settle_doubles(grid, Points(bills.starts * DAY, bills.values, bills.rows), settings, remarks)
    return replace(
        bills[np.searchsorted(bills.starts, points.minutes // DAY)], values=points.values, rows=points.rows
    )


def _differences(
    bills: _Bills, where: str, unit: Unit | None, settings: Settings, remarks: Remarks
) -> _Bills:
    """What a register counted from each reading to the next."""
    if unit and unit.measures != "energy":
        raise InputError(
            f"{where} is in {unit.name}, and a running total is energy. Check {settings.key}.unit."
        )
    read = bills[~np.isnan(bills.values)]
    if len(read.rows) < 2:
        raise IncompleteYearError(f"{where} has under two readings. Formulas need their results saved.")
    remarks.notes.append(f"{where}: each value was taken less the one before it.")
    return _Bills(read.ends[:-1], read.ends[1:], np.diff(read.values), read.rows[1:])


def _one_year(bills: _Bills, place: str, settings: Settings, remarks: Remarks) -> tuple[int, int]:
    """The first day of the year to use, and the day after its last."""

    def year_after(day: int, years: int = 1) -> int:
        return years_later(day * DAY, years) // DAY

    start, end = int(bills.starts.min()), int(bills.ends.max())
    covered, chosen = f"runs from {spell_days(start, end)}", settings.format.year_from
    new_years = np.arange(*np.array([start, end + 366], "datetime64[D]").astype("datetime64[Y]"))
    januaries = new_years.astype("datetime64[D]").astype(int).tolist()
    whole = [day for day in januaries if start - _CLOSED_DAYS <= day <= year_after(end, -1) + _CLOSED_DAYS]
    spare = end - year_after(start)
    if spare <= 0:
        first = januaries[0] if end <= year_after(januaries[0]) else start
    elif chosen and (spare > SPARE_DAYS or settings.own.year_from):
        first = (chosen - EPOCH).days
    elif len(whole) == 1 and spare <= 2 * 35:  # The bills that reach into one calendar year.
        first = whole[0]
    elif spare <= SPARE_DAYS:
        first = start
    else:
        latest = whole[-1] if whole else year_after(end, -1)
        raise InputError(
            f"{place} covers more than a year: it {covered}. Set {settings.key_of('year_from')} to the first "
            f"day of the year to use, such as {np.datetime64(latest, 'D')}."
        )
    used = spell_days(first, year_after(first))
    if min(end, year_after(first)) - max(start, first) < 365 * (1 - MAX_LIKE_DAYS_SHARE):
        cure = f"Check {settings.key_of('year_from')}." if spare > 0 else "Supply the rest."
        raise IncompleteYearError(
            f"{place} is not a whole year: it {covered}, and the year from {used}. {cure}"
        )
    if spare > 0:
        remarks.notes.append(f"{place} {covered}; the year from {used} was used.")
    return first, year_after(first)


def _repaired(
    grid: Grid, where: str, bills: _Bills, kind: Kind, settings: Settings, remarks: Remarks
) -> _Bills:
    """The bills that have a value, after the repairs that the keys ask for."""
    if len(bills.rows):
        step = DAY * int(np.median(bills.ends - bills.starts))
        readings = Readings(where, bills.values, np.array(grid.row_numbers)[bills.rows], step_minutes=step)
        values = check_signs(mark_dropouts(readings, settings, remarks), kind, settings, remarks).values
        bills = replace(bills, values=values)[~np.isnan(values)]
    if not len(values := bills.values):
        raise IncompleteYearError(f"{where} has no values in the year. Formulas need their results saved.")
    if not values.any():
        remarks.warnings.append(f"{where} is 0 all year.")
    elif kind in AMOUNTS and len(values) > 6 and (np.diff(values) > 0).all():
        remarks.warnings.append(
            f"{where} only ever rises, from {values[0]:g} to {values[-1]:g}. If it is a meter's register, "
            f"set {settings.key}.running_total=true."
        )
    return bills


def _held_while_closed(
    prices: np.ndarray, dates: np.ndarray, lead: int, where: str, remarks: Remarks
) -> np.ndarray:
    """Where a market quotes no weekends, its last price holds for those and for its holidays.

    The first `lead` days lie before the year.
    """
    missing = np.isnan(prices)
    if missing[weekdays_of(dates) >= 5].mean() < 0.9:
        return prices
    missing[:lead] &= ~missing[:lead].all()  # Without an earlier price, only the year's own days count.
    gaps = runs_of(missing)
    closed = steps_in(gaps[gaps[:, 1] - gaps[:, 0] <= _CLOSED_DAYS], len(prices))
    quoted = np.flatnonzero(~np.isnan(prices))
    latest = quoted[np.maximum(np.searchsorted(quoted, np.arange(len(prices)), "right") - 1, 0)]
    remarks.notes.append(
        f"{where} quotes no weekends, so {closed[lead:].sum()} days without a price took the last one before "
        f"them{', or at the start of the year the first' * bool(quoted[0] > lead)}."
    )
    return np.where(closed, prices[latest], prices)


def _filled(days: Days, span: tuple[int, int], kind: Kind, settings: Settings, remarks: Remarks) -> Days:
    """Twelve bills may fall a few days short of a year. Any other gap is refused, unless `gaps` fills it."""
    values, numbers, fill = days.values, days.dates.astype(int), settings.format.gaps
    is_daily, may_be_zero = days.adjective == "daily", kind in AMOUNTS
    missing = np.isnan(values) & ~(is_leap_day(days.dates) & is_daily)
    short = (numbers < span[0]) | (numbers >= span[1])
    lacking = missing if is_daily or short.sum() > SPARE_DAYS else missing & ~short

    def listing(chosen: np.ndarray) -> str:
        gaps = [spell_days(numbers[first], numbers[end - 1] + 1) for first, end in runs_of(chosen)]
        return "; ".join(gaps[:3]) + f"; and {len(gaps) - 3} more" * (len(gaps) > 3)

    if fill == "zero" and may_be_zero:
        filled, how = np.zeros(len(values)), "set to 0"
    elif lacking.any() and (fill != "like_days" or missing.mean() > MAX_LIKE_DAYS_SHARE):
        source = "the same weekday of the nearest weeks" if is_daily else "the periods on each side"
        cures = f", or set {settings.key}.gaps=like_days to fill it from {source}"
        cures *= bool(missing.mean() <= MAX_LIKE_DAYS_SHARE)
        cures += ", or gaps=zero if there was nothing to count" * may_be_zero
        raise IncompleteYearError(f"{days.where} has no value for {listing(lacking)}. Supply it{cures}.")
    else:
        known = np.flatnonzero(~np.isnan(values))
        after = np.searchsorted(known, np.arange(len(values)))
        filled = (values[known[after - 1]] + values[known[after % len(known)]]) / 2  # Around the year.
        how = "filled with the daily mean of the periods on each side"
        if is_daily:
            like = from_like_days(Readings(days.where, values, numbers, step_minutes=DAY))
            filled, how = np.where(np.isnan(like), filled, like), "filled from like days"
    if missing.any():
        said = f"{days.where}: {missing.sum()} days without a value were {how} ({listing(missing)})."
        (remarks.warnings if missing.mean() > 0.1 else remarks.notes).append(said)
    return replace(days, values=np.where(missing, filled, np.nan_to_num(values)))
