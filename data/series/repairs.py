"""Checking a year of readings, and the few repairs that are made, each of them reported."""

from dataclasses import dataclass, replace

import numpy as np

from data.errors import InputError
from data.options import Kind
from data.remarks import Remarks, name_rows
from data.settings import Settings
from data.spelling.dates import DAY
from data.time.timeline import spell

MAX_MISSING_SHARE = 0.05
_SPARSE_RUN = 12  # So many gaps with one value between them are a longer interval, and no gaps.


@dataclass(frozen=True)
class Readings:
    """Values at equal steps, NaN where missing, with the row of the file that each came from (0 for none)."""

    where: str
    values: np.ndarray
    row_numbers: np.ndarray
    moments: np.ndarray | None = None
    step_minutes: int = 60

    def rows(self, chosen: np.ndarray) -> str:
        return name_rows(self.row_numbers[chosen])

    def locate(self, first: int, end: int) -> str:
        """Where a run of steps is, or should be, in the file."""
        own = self.row_numbers[first:end]
        if own.all():
            place = name_rows(own)
        elif first > 0:
            place = f"after row {self.row_numbers[first - 1]}"
        else:
            place = "at the start"
        return place if self.moments is None else f"{place}, from {spell(self.moments[first])}"


def mark_dropouts(readings: Readings, settings: Settings, remarks: Remarks) -> Readings:
    threshold = settings.own.dropout_below
    if threshold is None or not (low := readings.values < threshold).any():
        return readings
    remarks.notes.append(
        f"{readings.where}: {_count(low, 'value')} taken as missing, being under {threshold:g} "
        f"({readings.rows(low)})."
    )
    return replace(readings, values=np.where(low, np.nan, readings.values))


def check_signs(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> Readings:
    values, where = readings.values, readings.where
    if kind == "cop" and (wrong := (values <= 0) | (values * (settings.own.scale or 1) > 100)).any():
        raise InputError(
            f"{where}, {readings.rows(wrong)}: a COP of {values[wrong][0]:g} is not possible. It is heat "
            "delivered over electricity drawn, such as 3.2. Correct the rows, or leave their cells empty."
        )
    if not (negative := values < 0).any():
        return readings
    if not settings.own.clip_negative:
        raise InputError(
            f"{where}, {readings.rows(negative)}: {kind} cannot be negative (the lowest is "
            f"{np.nanmin(values):g}). Correct the rows, set {settings.key}.clip_negative=true to read them "
            f"as 0, or set {settings.key}.dropout_below=0 if they stand for missing values."
        )
    remarks.notes.append(f"{where}: negative values, down to {np.nanmin(values):g}, were set to 0.")
    return replace(readings, values=np.where(negative, 0.0, values))


def fill_gaps(readings: Readings, longest_hours: float, remarks: Remarks) -> Readings:
    """Give each short gap the mean of the nearest good value on each side."""
    missing = np.isnan(readings.values)
    if not missing.any():
        return readings
    if missing.all():
        raise InputError(f"{readings.where} has no values. Formulas need their results saved.")
    gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    hours = (gaps[:, 1] - gaps[:, 0]) * readings.step_minutes / 60

    def listing(chosen: np.ndarray) -> str:
        shown = "; ".join(f"{hours[gap]:g} h, {readings.locate(*gaps[gap])}" for gap in chosen[:3])
        return shown + (f"; and {len(chosen) - 3:,} more" if len(chosen) > 3 else "")

    if (long := np.flatnonzero(hours > longest_hours)).size:
        raise InputError(
            f"{readings.where} lacks values for longer than the {longest_hours:g} hours that are filled "
            f"({listing(long)}). Supply them, or raise site.reading.longest_gap_hours."
        )
    if missing.mean() > MAX_MISSING_SHARE:
        raise InputError(
            f"{readings.where} lacks {missing.mean():.0%} of the year ({listing(np.arange(len(gaps)))}), "
            f"and at most {MAX_MISSING_SHARE:.0%} is filled. Give a value for every {readings.step_minutes} "
            "minutes, with 0 where there was none."
        )
    for first in range(len(gaps) - _SPARSE_RUN):
        if (gaps[first + 1 : first + _SPARSE_RUN, 0] - gaps[first : first + _SPARSE_RUN - 1, 1] == 1).all():
            raise InputError(
                f"{readings.where} changes to intervals longer than {readings.step_minutes} minutes "
                f"({readings.locate(*gaps[first])}). Keep one length of interval all year."
            )
    values = readings.values.copy()
    for first, end in gaps:
        values[first:end] = np.nanmean(readings.values[max(first - 1, 0) : end + 1])
    remarks.notes.append(
        f"{readings.where}: {_count(missing, 'missing value')} filled with the mean of the nearest value on "
        f"each side ({listing(np.arange(len(gaps)))})."
    )
    return replace(readings, values=values)


def check_shape(readings: Readings, kind: Kind) -> None:
    """Refuse valid numbers that are not a year's readings: a running total, or several years of hours."""
    values, where = readings.values, readings.where
    changes = np.diff(values)
    if kind == "demand" and (changes >= 0).mean() > 0.999 and values[-1] > values[0] and _is_uneven(changes):
        raise InputError(
            f"{where} only ever rises, from {values[0]:g} to {values[-1]:g}, like a meter's running total. "
            "Give the energy of each interval: the difference between one reading and the next."
        )
    if readings.moments is None and readings.step_minutes < 60:
        spectrum = abs(np.fft.rfft(values - values.mean()))
        daily, every_24_rows = (spectrum[len(values) // rows] for rows in (DAY // readings.step_minutes, 24))
        if every_24_rows > 10 * daily + 1e-6 * values.sum():
            raise InputError(
                f"{where} has as many rows as a year of {readings.step_minutes}-minute values, but repeats "
                "every 24 rows, like several years of hours. Keep one year, or add a column of timestamps."
            )


def warn_of_oddities(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> None:
    """Faults that leave valid numbers behind. They matter because a plan is sized by its peaks."""
    values, where = readings.values, readings.where
    usual_peak = np.quantile(values, 0.99)
    if not values.any():
        remarks.warnings.append(f"{where} is 0 all year.")
    elif kind != "price" and usual_peak > 0 and (spikes := values > 10 * usual_peak).any():
        remarks.warnings.append(
            f"{where}, {readings.rows(spikes)}: values up to {values.max():g}, where 99% of the year is "
            f"under {usual_peak:g}. If they are faults, leave their cells empty."
        )
    if kind == "demand" and 0 < (zero := values == 0).mean() < 0.01:
        remarks.warnings.append(
            f"{where}, {readings.rows(zero)}: demand is 0. If the meter dropped out, set "
            f"{settings.key}.dropout_below to have these filled."
        )


def _is_uneven(changes: np.ndarray) -> bool:
    """Whether a series rises often and by varying amounts, unlike a ramp or a few steps."""
    return bool((changes > 0).mean() > 0.3 and changes.std() > 0.01 * abs(changes.mean()))


def _count(chosen: np.ndarray, thing: str) -> str:
    count = int(chosen.sum())
    return f"{count:,} {thing}{' was' if count == 1 else 's were'}"
