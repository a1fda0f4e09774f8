"""The judgement of the paper's table."""

import numpy as np

from benchmarks.out_of_sample import PRINTED, TRENDS, rise_table, verdicts


def test_a_figure_is_between_the_rules_within_their_intervals_or_outside():
    means, half_widths = np.array([[1.0] * 5, [2.0] * 5]), np.array([[0.1] * 5, [0.3] * 5])
    assert verdicts(np.array([1.5, 2.2, 0.8, 2.4, 0.9996]), means, half_widths) == ["✓", "~", "↓", "↑", "✓"]


def test_each_trend_holds_in_the_papers_own_table_and_in_no_flat_one():
    flat = dict.fromkeys(PRINTED, np.ones(5))
    assert all(holds(PRINTED).all() and not holds(flat).any() for holds in TRENDS.values())


def test_a_rise_is_blind_to_what_all_of_a_plans_cells_share():
    shifted = {cell: row + 10 * cell[0] + 5 for cell, row in PRINTED.items()}
    assert "| Between | 30 | 30 | 30 | 30 | 30 |" in rise_table(shifted, shifted)
