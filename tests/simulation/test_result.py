from dataclasses import astuple

import numpy as np
import pytest

from campuszero.simulation.metrics import METRICS
from campuszero.simulation.result import ScenarioPath, SimulationResult

PATHS = ScenarioPath(2, "s", 0.91), ScenarioPath(3, "f", 0.09)


def summary_of(by_replication_and_path):
    outcomes = np.array(by_replication_and_path, dtype=float)[:, :, None].repeat(len(METRICS), axis=2)
    labels = tuple(map(str, range(len(outcomes))))
    return SimulationResult(labels, PATHS, outcomes, len(labels), 0, 1.0).summary["purchase_cost"]


def test_summary_by_hand():
    # The replications' expected values are 10, 11 and 12, and Student's t for 2 degrees is 4.3027.
    half_width = 4.3027 / np.sqrt(3)
    estimate = summary_of([[1, 101], [2, 102], [3, 103]])
    assert astuple(estimate) == pytest.approx(
        (11, 11 - half_width, 11 + half_width, 3, 102, 103, 103), rel=1e-4
    )


def test_one_replication_has_no_interval():
    estimate = summary_of([[1, 101]])
    assert (estimate.mean, estimate.ci_low, estimate.ci_high) == (pytest.approx(10), None, None)
