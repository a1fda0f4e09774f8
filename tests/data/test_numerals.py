import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.files.sheets import Sheet
from campuszero.data.tables.layout import find_table
from campuszero.data.tables.numerals import read_numbers
from campuszero.errors import InputError


def numbers(cells, decimal=None, delimiter=";", beside="7"):
    grid = find_table(Sheet("a.csv", [["a", "b"], *([beside, cell] for cell in cells)], delimiter))
    return read_numbers(grid, 1, decimal, "site.reading.decimal")[0]


@given(
    cents=st.lists(st.integers(-(10**10), 10**10), min_size=1, max_size=20),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
)
def test_any_spelling_gives_the_number(cents, marks):
    values = np.array(cents) / 100
    cells = [f"{value:,.2f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    assert_array_equal(numbers(cells), values)


def test_decorated_numbers():
    cells = ["$1,200.50", "(3.5)", "1.5e3", "12%", "4 kWh", "+2", ".5", "n/a"]
    assert_allclose(numbers(cells), [1200.5, -3.5, 1500, 0.12, 4, 2, 0.5, np.nan])


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_three_digits_after_a_mark_need_evidence(cell):
    with pytest.raises(InputError, match=r"row 3: .*Set site.reading.decimal"):
        numbers(["987", cell])
    for name, mark in (("point", "."), ("comma", ",")):
        expected = 1.234 if mark in cell else 1234
        assert numbers([cell], decimal=name)[0] == expected
        assert numbers([cell, f"0{mark}5"])[0] == expected
        assert numbers([cell], beside=f"0{mark}5")[0] == expected


def test_a_point_between_commas_is_a_decimal_point():
    assert numbers(["1.234"], delimiter=",")[0] == 1.234


@pytest.mark.parametrize("cell", ["about 5", "inf", "1e999", "1,5", "1.2.3", "5 m3"])
def test_a_bad_cell_is_named(cell):
    with pytest.raises(InputError, match=r"column 'b', row 4: .* is not a number"):
        numbers(["1.5", "2.5", cell, "3.5"])


@pytest.mark.parametrize("header", ["electricity", "Verbrauch, kWh", ""])
def test_one_column_with_decimal_commas(write, read, demand, header):
    assert_array_equal(read(write(header, [str(value).replace(".", ",") for value in demand])), demand)


def test_two_columns_of_whole_numbers_are_not_decimals(write, read, demand):
    whole = demand.astype(int)
    assert_array_equal(read(write("electricity,heat", whole, whole // 10)), whole)
