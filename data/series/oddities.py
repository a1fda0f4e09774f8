"""Warnings of a meter's faults that leave valid numbers behind: spikes, zeros and frozen values."""

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.parsing.dates import DAY
from campuszero.data.series.gaps import MAX_LIKE_DAYS_SHARE, MAX_MISSING_SHARE
from campuszero.data.series.readings import Readings, equal_runs, runs_of
from campuszero.data.settings import Remarks, Settings

_FROZEN_HOURS = 24
_FROZEN_HOURS_IF_RARE = 6  # In a demand that seldom repeats a value, so many get a note.
_DARK_HOURS = 72  # Without output, for a series that has nights.
_CALM_HOURS = 168  # For any other generation, or a price.


def warn_of_oddities(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> None:
    """`readings` still have their gaps, so that what fills them is not taken for the meter's."""
    values = readings.values
    if not np.nan_to_num(values).any():
        remarks.warnings.append(f"{readings.where} is 0 all year.")
        return
    usual_peak = np.nanquantile(values, 0.99)
    if kind != "price" and usual_peak > 0 and (spikes := values > 10 * usual_peak).any():
        cure = _advice("If they are faults", {"dropout_above": _round(5 * usual_peak)}, settings)
        remarks.warnings.append(
            f"{readings.where}, {readings.rows(spikes)}: values up to {np.nanmax(values):g}, where 99% of "
            f"the year is under {usual_peak:g}.{cure}"
        )
    if kind not in ("cop", "ratio"):
        _warn_of_zeros(readings, kind, settings, remarks)
    if kind in ("demand", "generation"):
        _warn_of_frozen(readings, kind, settings, remarks)


def _warn_of_zeros(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> None:
    values = readings.values
    runs = runs_of(values == 0)
    hours = readings.hours(runs)
    keys = {"dropout_below": _round(values[values > 0].min() / 2)}
    if kind != "demand":
        # Nights and calms are no faults, so a run must be far longer than the other long ones.
        usual = np.sort(hours)[-10] if len(hours) >= 10 else 0
        has_nights = ((values == 0).reshape(-1, DAY // readings.step_minutes).mean(axis=0) > 0.9).any()
        shortest = max(_DARK_HOURS if has_nights else _CALM_HOURS, 4 * usual)
        runs, keys = runs[hours >= shortest], {"dead_hours": f"{shortest:g}"}
    if len(runs):
        where = f"{readings.where}, {readings.locate(*runs[0])}" if len(runs) == 1 else readings.where
        remarks.warnings.append(
            f"{where}: {kind} is 0 for {readings.hours(runs).sum():,g} h"
            f"{f' ({readings.listing(runs)})' * (len(runs) > 1)}."
            + _advice("If the meter dropped out", _to_fill(keys, readings, runs, settings), settings)
        )


def _warn_of_frozen(readings: Readings, kind: Kind, settings: Settings, remarks: Remarks) -> None:
    values = readings.values
    runs = equal_runs(values)
    level = values[runs[:, 0]]
    at_full_output = (level == np.nanmax(values)) & (kind == "generation")
    runs = runs[(level != 0) & ~at_full_output]
    hours = readings.hours(runs)
    is_rare = kind == "demand" and (hours >= _FROZEN_HOURS_IF_RARE / 2).sum() <= 10
    shortest = _FROZEN_HOURS_IF_RARE if is_rare else _FROZEN_HOURS
    if len(runs := runs[hours >= shortest]):
        keys = _to_fill({"dead_hours": str(shortest)}, readings, runs, settings)
        (remarks.warnings if hours.max() >= _FROZEN_HOURS else remarks.notes).append(
            f"{readings.where}: the value does not change for {readings.listing(runs)}."
            + _advice("If the meter froze", keys, settings)
        )


def _to_fill(
    keys: dict[str, str], readings: Readings, runs: np.ndarray, settings: Settings
) -> dict[str, str]:
    """The keys that make gaps of these runs, with any that then fills them. None if they are too many."""
    hours = readings.hours(runs)
    if (share := hours.sum() * 60 / (len(readings.values) * readings.step_minutes)) > MAX_LIKE_DAYS_SHARE:
        return {}
    is_long = hours.max() > settings.reading.longest_gap_hours or share > MAX_MISSING_SHARE
    return keys | ({"gaps": "like_days"} if is_long and settings.format.gaps is None else {})


def _advice(condition: str, keys: dict[str, str], settings: Settings) -> str:
    """A sentence that names keys with their values, unless one of them is set already."""
    if not keys or any(getattr(settings.own, name) is not None for name in keys):
        return ""
    return (
        f" {condition}, set "
        + " and ".join(f"{settings.key}.{name}={value}" for name, value in keys.items())
        + "."
    )


def _round(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
