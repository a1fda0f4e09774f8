"""Readings at their times, and what counts where a time has several."""

from dataclasses import dataclass

import numpy as np

from campuszero.data.parsing.dates import DAY
from campuszero.data.settings import Remarks, Settings, name_rows
from campuszero.data.tables.grid import Grid
from campuszero.errors import InputError


@dataclass(frozen=True)
class Points:
    minutes: np.ndarray  # Since 1970.
    values: np.ndarray  # NaN where missing.
    rows: np.ndarray  # Indices into the table's rows.

    def __getitem__(self, chosen: np.ndarray | slice) -> "Points":
        return Points(self.minutes[chosen], self.values[chosen], self.rows[chosen])

    def at(self, minutes: np.ndarray) -> "Points":
        return Points(minutes, self.values, self.rows)

    @property
    def with_values(self) -> "Points":
        return self[~np.isnan(self.values)]


def spell(moment: np.datetime64 | int) -> str:
    """A moment, or minutes since 1970, as 2024-01-31 13:00."""
    return str(np.array(moment).astype("datetime64[m]")).replace("T", " ")


def settle_doubles(grid: Grid, points: Points, settings: Settings, remarks: Remarks) -> Points:
    """One point for each time, in order. Rows that repeat a value go, and `doubled` settles others."""
    points = points[np.lexsort((np.isnan(points.values), points.minutes))]
    points = points[~(np.isnan(points.values) & (np.diff(points.minutes, prepend=np.nan) == 0))]
    firsts = np.flatnonzero(np.diff(points.minutes, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(points.rows))
    if (counts == 1).all():
        return points
    values, numbers = points.values, np.array(grid.row_numbers)[points.rows]
    differ = (counts > 1) & (np.maximum.reduceat(values, firsts) != np.minimum.reduceat(values, firsts))
    rule = settings.format.doubled
    if rule != "sum" and not differ.any():
        remarks.notes.append(
            f"{grid.place}: left out {name_rows(np.delete(numbers, firsts))}, which repeat other rows."
        )
        return points[firsts]
    if rule is None:
        first = int(differ.argmax())
        raise InputError(
            f"{grid.place}, {name_rows(numbers[firsts[first] :][: counts[first]])}: two different values for "
            f"the interval from {spell(points.minutes[firsts[first]])} ({differ.sum():,} such in all). "
            + _cure(points.minutes[firsts[differ]], differ.mean(), settings)
        )

    in_file_order = values[np.lexsort((points.rows, points.minutes))]
    total = np.add.reduceat(values, firsts)
    settled = {
        "first": in_file_order[firsts],
        "last": in_file_order[firsts + counts - 1],
        "mean": total / counts,
        "sum": total,
    }
    remarks.notes.append(
        f"{grid.place}: the {rule} of the values was taken for {(counts > 1).sum():,} times that have "
        f"several ({name_rows(numbers[np.repeat(counts > 1, counts)])})."
    )
    if rule == "sum" and counts.min() < np.median(counts):
        fewer = points.minutes[firsts[counts < np.median(counts)]]
        remarks.warnings.append(
            f"{grid.place}: {len(fewer):,} times have fewer rows than most, first {spell(fewer[0])}, so "
            "their sums may lack a meter."
        )
    return Points(points.minutes[firsts], settled[rule], points.rows[firsts])


def _cure(times: np.ndarray, share: float, settings: Settings) -> str:
    key = f"{settings.key}.doubled"
    if share > 0.25:
        return f"To add them as meters, set {key}=sum. If some correct others, set it to first or last."
    choose = f"{key} to first, last or mean."
    month = times[0].astype("datetime64[m]").astype("datetime64[M]").astype(int) % 12 + 1
    may_be_autumn = np.ptp(times) < 60 and month in (3, 4, 9, 10, 11) and (times[0] + 120) % DAY <= 360
    if may_be_autumn and not (settings.format.timezone or settings.format.file_timezone):
        return f"If the clocks went back, set {settings.key_of('timezone')}. Else set {choose}"
    return f"Set {choose}"
