import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from campuszero.runner.results import read_csv, replacing, write_csv


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t1", "-1+1"])
def test_a_formula_is_stored_as_text(tmp_path, text):
    write_csv(tmp_path / "t.csv", [text], [[text]])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [[f"'{text}"], [f"'{text}"]]


def test_numbers_stay_numbers_with_every_digit(tmp_path):
    row = [-0.1 - 0.2, np.float64(1 / 3), np.int64(-2), "-0.01", None, math.inf, math.nan]
    write_csv(tmp_path / "t.csv", list("abcdefg"), [row])
    line = (tmp_path / "t.csv").read_text().splitlines()[1]
    assert line == "-0.30000000000000004,0.3333333333333333,-2,-0.01,,,"


@given(st.lists(st.text("'=+-@ \t\n,;\"1aş", max_size=6), min_size=1, max_size=4))
def test_any_text_comes_back(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.csv"
    write_csv(path, ["n", "text"], enumerate(texts))
    assert [row["text"] for row in read_csv(path)] == texts


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError("the disk is full")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
