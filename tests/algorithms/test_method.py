import math

import pytest

from algorithms.method import relative_gap


@pytest.mark.parametrize(
    ("lower", "upper", "gap"),
    [
        (99, 100, 0.01),
        (-101, -100, 0.01),
        (-50, 100, 1.5),
        (-100, -100, 0),
        (-99, -100, 0),
        (-1e-4, 1e-4, 0),
        (-100, 0, 10_000),
        (-math.inf, -100, math.inf),
        (-100, math.inf, math.inf),
    ],
)
def test_the_gap_of_bounds_of_any_sign(lower, upper, gap):
    assert relative_gap(lower, upper) == pytest.approx(gap)
