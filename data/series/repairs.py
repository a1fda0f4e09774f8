"""Values that a meter wrote and that cannot be right: refused, or repaired as the user's keys say."""

from dataclasses import replace

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.dates import DAY
from campuszero.data.series.readings import Readings, counted, equal_runs, steps_in
from campuszero.data.settings import Remarks, Settings
from campuszero.errors import InputError


def mark_dropouts(readings: Readings, settings: Settings, remarks: Remarks) -> Readings:
    """Make missing what `dropout_below`, `dropout_above` and `dead_hours` name."""
    values, own = readings.values, settings.own
    faults = {}
    if own.dropout_below is not None:
        faults[f"under {own.dropout_below:g}"] = values < own.dropout_below
    if own.dropout_above is not None:
        faults[f"over {own.dropout_above:g}"] = values > own.dropout_above
    if own.dead_hours is not None:
        runs = equal_runs(values)
        runs = runs[readings.hours(runs) >= own.dead_hours]
        runs[:, 0] += values[runs[:, 0]] != 0  # A meter freezes on its last true reading.
        faults[f"the same for {own.dead_hours:g} hours or more"] = steps_in(runs, len(values))
    for reason, chosen in faults.items():
        if chosen.any():
            remarks.notes.append(
                f"{readings.where}: {counted(chosen, 'value')} taken as missing, being {reason} "
                f"({readings.rows(chosen)})."
            )
            values = np.where(chosen, np.nan, values)
    return replace(readings, values=values)


def check_signs(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> Readings:
    values, where = readings.values, readings.where
    if kind == "cop" and (wrong := (values <= 0) | (values * (settings.own.scale or 1) > 100)).any():
        raise InputError(
            f"{where}, {readings.rows(wrong)}: a COP of {values[wrong][0]:g} is not possible. It is what "
            "is delivered over what is drawn, such as 3.2. Correct the rows, or leave their cells empty."
        )
    if not (negative := values < 0).any():
        return readings
    if not settings.own.clip_negative:
        lowest = np.nanmin(values)
        cures = f"set {settings.key}.clip_negative=true to read them as 0"
        if kind != "price" and settings.own.dropout_below is None:  # A price below 0 is real, and no gap.
            cures += f", or set {settings.key}.dropout_below=0 if they stand for missing values"
        elif lowest <= -999 and (values[negative] == lowest).all():
            cures += f", or list {lowest:g} in {settings.key}.missing if it stands for no value"
        raise InputError(
            f"{where}, {readings.rows(negative)}: {kind} cannot be negative (the lowest is {lowest:g}). "
            f"Correct the rows, or {cures}."
        )
    remarks.notes.append(f"{where}: negative values, down to {np.nanmin(values):g}, were set to 0.")
    return replace(readings, values=np.where(negative, 0.0, values))


def check_shape(readings: Readings, kind: Kind, settings: Settings) -> None:
    """Refuse valid numbers that are not a year's readings: a running total, or several years of hours."""
    values, where = readings.values, readings.where
    changes = np.diff(values)
    if kind == "demand" and (changes >= 0).mean() > 0.999 and values[-1] > values[0] and _is_uneven(changes):
        raise InputError(
            f"{where} only ever rises, from {values[0]:g} to {values[-1]:g}, like a meter's running total. "
            f"Set {settings.key}.running_total=true to take the difference between one reading and the next."
        )
    if not readings.stamped and readings.step_minutes < 60:
        spectrum = abs(np.fft.rfft(values - values.mean()))
        daily, every_24_rows = (spectrum[len(values) // rows] for rows in (DAY // readings.step_minutes, 24))
        if every_24_rows > 10 * daily + 1e-6 * values.sum():
            raise InputError(
                f"{where} has as many rows as a year of {readings.step_minutes}-minute values, but repeats "
                "every 24 rows, like several years of hours. Keep one year, or add a column of timestamps."
            )


def _is_uneven(changes: np.ndarray) -> bool:
    """Whether a series rises often and by varying amounts, unlike a ramp or a few steps."""
    return bool((changes > 0).mean() > 0.3 and changes.std() > 0.01 * abs(changes.mean()))
