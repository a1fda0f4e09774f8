"""Values that go by year."""

import math
from collections.abc import Mapping

Schedule = float | Mapping[int, float]
"""One value for all years, or values that each hold from their year until the next one given."""


def in_year(schedule: Schedule, year: int, before: float = math.inf) -> float:
    """The value in `year`. Before the first year given it is `before`, which by default is no limit."""
    if not isinstance(schedule, Mapping):
        return schedule
    started = [start for start in schedule if start <= year]
    return schedule[max(started)] if started else before
