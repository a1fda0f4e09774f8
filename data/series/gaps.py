"""Filling what a year of readings lacks. Each filling is reported."""

from dataclasses import replace

import numpy as np

from campuszero.data.parsing.dates import DAY
from campuszero.data.series.readings import Readings, counted, runs_of, steps_in
from campuszero.data.settings import Remarks
from campuszero.data.time.calendar import IncompleteYearError

MAX_MISSING_SHARE = 0.05
MAX_LIKE_DAYS_SHARE = 0.5
_SPARSE_RUN = 12  # So many intervals in a row with one value each are a longer interval, and no gaps.
_WEEK = 7 * DAY


def spread_longer_intervals(readings: Readings, is_energy: bool, remarks: Remarks) -> Readings:
    """Where the interval is longer for a part of the year, give each of its steps a value.

    Energy is shared out only if it grows with the interval. Else the readings between are missing.
    """
    step = readings.step_minutes
    for minutes in (60, 30, 20, 15, 10, 5):
        if minutes <= step or minutes % step:
            continue
        parts = minutes // step
        blocks = readings.values.reshape(-1, parts)
        runs = runs_of((~np.isnan(blocks)).sum(axis=1) == 1)
        runs = runs[runs[:, 1] - runs[:, 0] >= _SPARSE_RUN]
        longer = steps_in(runs, len(blocks))
        if not len(runs) or (is_energy and not _is_larger(blocks, longer, _WEEK // minutes)):
            continue
        spread = np.where(
            longer[:, None], np.nansum(blocks, axis=1)[:, None] / (parts if is_energy else 1), blocks
        )
        remarks.notes.append(
            f"{readings.where}: the interval changes between {step} and {minutes} minutes. Each value of the "
            f"longer one was {'shared among' if is_energy else 'used for'} its parts "
            f"({readings.listing(runs * parts)})."
        )
        readings = replace(readings, values=spread.ravel())
    return readings


def _is_larger(blocks: np.ndarray, longer: np.ndarray, week: int) -> bool:
    """Whether, around a change, a longer interval's value is nearer a block's sum than its mean."""
    edges = np.flatnonzero(np.diff(longer)) + 1
    near = steps_in(np.c_[np.maximum(edges - week, 0), edges + week], len(longer))
    shorter = blocks[near & ~longer]
    if np.isnan(shorter).all():
        return True
    counts = (~np.isnan(shorter)).sum(axis=1)
    return bool(np.nanmean(blocks[near & longer]) >= np.nanmean(shorter) * np.sqrt(counts[counts > 0].mean()))


def fill_gaps(
    readings: Readings,
    longest_hours: float,
    fill: str | None,
    key: str,
    remarks: Remarks,
    may_be_zero: bool = True,
) -> Readings:
    """Give each short gap the mean of the nearest value on each side. `fill`, set by `key`, does more.

    Weather is never 0 for want of a value, so it is read without `may_be_zero`.
    """
    fill = None if fill == "zero" and not may_be_zero else fill
    zero = f"set {key}=zero if the meter writes nothing when there is nothing, as at night" * may_be_zero
    where, missing = readings.where, np.isnan(readings.values)
    if not missing.any():
        return readings
    if missing.all():
        raise IncompleteYearError(f"{where} has no values. Formulas need their results saved.")
    gaps = runs_of(missing)
    if fill == "zero":
        remarks.notes.append(
            f"{where}: {counted(missing, 'missing value')} set to 0 ({readings.listing(gaps)})."
        )
        return replace(readings, values=np.nan_to_num(readings.values))
    long = readings.hours(gaps) > longest_hours
    if fill is None:
        _check_gaps(readings, gaps, long, longest_hours, key, zero)
    elif missing.mean() > MAX_LIKE_DAYS_SHARE:
        raise IncompleteYearError(
            f"{where} lacks {missing.mean():.0%} of the year ({readings.listing(gaps)}), and like days fill "
            f"at most {MAX_LIKE_DAYS_SHARE:.0%}. Choose another year, or leave this meter out."
        )

    values = readings.values.copy()
    for first, end in gaps[~long]:
        values[first:end] = np.nanmean(readings.values[max(first - 1, 0) : end + 1])
    if not long.all():
        remarks.notes.append(
            f"{where}: {counted(steps_in(gaps[~long], len(values)), 'missing value')} filled with the mean "
            f"of the nearest value on each side ({readings.listing(gaps[~long])})."
        )
    readings = replace(readings, values=values)
    if long.any():
        hours, listing = readings.hours(gaps[long]).sum(), readings.listing(gaps[long])
        said = f"{where}: {hours:,g} missing hours were filled from like days ({listing})."
        (remarks.warnings if missing.mean() > 2 * MAX_MISSING_SHARE else remarks.notes).append(said)
        readings = replace(readings, values=from_like_days(readings))
        if np.isnan(readings.values).any():
            raise IncompleteYearError(
                f"{where} lacks the same hours in every week. Supply them{zero and ', or '}{zero}."
            )
    return readings


def _check_gaps(
    readings: Readings, gaps: np.ndarray, long: np.ndarray, longest_hours: float, key: str, zero: str
) -> None:
    where, missing = readings.where, np.isnan(readings.values)
    cure = f"set {key}=like_days to fill them from the same weekday of the nearest weeks"
    is_daily = (missing.reshape(-1, DAY // readings.step_minutes).mean(axis=0) > 0.9).any()
    if is_daily or np.isnan(from_like_days(readings)).any():
        cure = zero or "choose another file"
    elif missing.mean() > MAX_LIKE_DAYS_SHARE:
        cure = "choose another year"
    if long.any():
        is_near = readings.hours(gaps).max() <= 24 and missing.mean() <= MAX_MISSING_SHARE
        raise IncompleteYearError(
            f"{where} lacks values for longer than the {longest_hours:g} hours that are filled "
            f"({readings.listing(gaps[long])}). Supply them, or {cure}"
            f"{', or raise site.reading.longest_gap_hours' * bool(is_near)}."
        )
    if missing.mean() > MAX_MISSING_SHARE:
        raise IncompleteYearError(
            f"{where} lacks {missing.mean():.0%} of the year ({readings.listing(gaps)}), and at most "
            f"{MAX_MISSING_SHARE:.0%} is filled. Supply the values, or {cure}."
        )
    for first in range(len(gaps) - _SPARSE_RUN):
        if (gaps[first + 1 : first + _SPARSE_RUN, 0] - gaps[first : first + _SPARSE_RUN - 1, 1] == 1).all():
            raise IncompleteYearError(
                f"{where} changes to intervals longer than {readings.step_minutes} minutes "
                f"({readings.locate(*gaps[first])}), and its values do not grow with them. If the readings "
                f"between are missing, set {key}=like_days."
            )


def from_like_days(readings: Readings) -> np.ndarray:
    """Each missing value as the mean of that time and weekday in the nearest week on each side."""
    step = readings.step_minutes
    slots = np.arange(len(readings.values))
    if readings.moments is not None:  # So that the weekdays hold across a 29 February that is left out.
        slots = (readings.moments - readings.moments[0]).astype(int) // step
    weeks = np.full((slots[-1] * step // _WEEK + 1, _WEEK // step), np.nan)
    weeks.flat[slots] = readings.values
    before, after = _carried_forward(weeks), _carried_forward(weeks[::-1])[::-1]
    filled = np.where(np.isnan(before), after, np.where(np.isnan(after), before, (before + after) / 2))
    return filled.ravel()[slots]


def _carried_forward(weeks: np.ndarray) -> np.ndarray:
    latest = np.maximum.accumulate(np.where(np.isnan(weeks), 0, np.arange(len(weeks))[:, None]), axis=0)
    return np.take_along_axis(weeks, latest, axis=0)
