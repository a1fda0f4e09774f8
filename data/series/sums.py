"""The mean or the sum of several series, hour by hour. A part of a sum may be subtracted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campuszero.data.options import Kind
from campuszero.data.series.hourly import Year, cut
from campuszero.data.series.plausibility import counted_twice, weekday_notes
from campuszero.data.series.tariffs import CYCLE_HOURS
from campuszero.data.settings import Remarks, Settings
from campuszero.data.time.points import spell
from campuszero.errors import InputError

_ROUND_OFF = 1e-12  # Of what is added in an hour.


class Term(NamedTuple):
    year: Year
    origin: str
    settings: Settings
    is_subtracted: bool = False


def combine(
    terms: Sequence[Term], how: str, kind: Kind, key: str, settings: Settings, remarks: Remarks
) -> tuple[Year, str]:
    """The "mean" or the "sum", and its origin. `key` lists the terms, and `settings` are the whole's."""
    lengths = {len(term.year.values) for term in terms}
    hours = min(lengths)
    if hours not in CYCLE_HOURS:
        hours = settings.reading.hours or hours
    elif how == "sum" and max(lengths) in CYCLE_HOURS:
        hours = max(lengths)
        terms = [
            one._replace(year=replace(one.year, values=np.resize(one.year.values, hours))) for one in terms
        ]
    elif len(lengths) > 1:
        raise InputError(f"{key} mixes tariffs for a day, a week or a year. Give all in one form.")
    added, taken = ([term for term in terms if term.is_subtracted == sign] for sign in (False, True))
    values = [cut(term.year, hours, term.origin, remarks) for term in added]
    if how == "sum" and (warning := counted_twice(values, [term.origin for term in added])):
        remarks.warnings.append(warning)
    if kind == "demand":
        remarks.notes += weekday_notes({term.origin: (term.year, term.settings) for term in terms})

    years = sorted((term.year for term in terms), key=lambda year: bool(year.modelled))  # Meters date it.
    year = replace(
        years[0],
        values=np.sum(values, axis=0) if how == "sum" else np.mean(values, axis=0),
        has_unit=all(year.has_unit for year in years),
        modelled=years[-1].modelled,
    )
    if how == "sum" and year.summer is None:
        year = replace(year, summer=next((one.summer for one in years if one.summer), None))
    origin = f"the {how} of {_named(added)}" if len(added) > 1 or not taken else added[0].origin
    if taken:
        origin += f", less {_named(taken)}"
        less = np.sum([cut(term.year, hours, term.origin, remarks) for term in taken], axis=0)
        year = replace(year, values=_difference(year, less, kind, f"{key} is {origin}", settings, remarks))
    return year, origin


def _named(terms: Sequence[Term]) -> str:
    return " and ".join(term.origin for term in terms[:3]) + f" and {len(terms) - 3} more" * (len(terms) > 3)


def _difference(
    year: Year, less: np.ndarray, kind: Kind, said: str, settings: Settings, remarks: Remarks
) -> np.ndarray:
    rest = year.values - less
    rest[abs(rest) <= _ROUND_OFF * year.values] = 0
    is_cop = kind == "cop"
    if (wrong := rest <= 0 if is_cop else rest < 0).any():
        hour = int(wrong.argmax())
        when = f"hour {hour + 1:,}"
        if year.hours is not None and year.weekdays is not None:
            when += f", from {spell(year.hours[hour])} in standard time"
        said += (
            f". That is {'not above' if is_cop else 'below'} 0 in {wrong.sum():,} of its hours, first in "
            f"{when}: {year.values[hour]:,.6g} less {less[hour]:,.6g}."
        )
        if is_cop:
            raise InputError(f"{said} Correct the parts.")
        if not settings.own.clip_negative:
            shapes = ", and the shape of a part with totals" * bool(year.modelled)
            raise InputError(
                f"{said} Check the parts' units and clocks{shapes}, or set {settings.key}.clip_negative=true "
                "to read those hours as 0."
            )
        gain = f", which adds {-rest[wrong].sum():,.6g} kWh" * (kind in ("demand", "generation"))
        remarks.notes.append(f"{said} Those hours were set to 0{gain}.")
    if not (rest > 0).any():
        remarks.warnings.append(f"{settings.key} is 0 all year, once its parts are subtracted.")
    return np.maximum(rest, 0)
