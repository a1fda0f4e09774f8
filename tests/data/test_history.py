import numpy as np
import pytest
from numpy.testing import assert_allclose

from campuszero.data.history import load_history
from campuszero.errors import InputError


def history(tmp_path, text, notes=None):
    (tmp_path / "history.csv").write_text(text, encoding="utf-8")
    return load_history(tmp_path / "history.csv", "history", notes)


@pytest.mark.parametrize(
    "text",
    [
        "year,cost,efficiency\n2010,4200.5,0.14\n2011,3900,0.145\n2012,3000,0.15\n",
        "Prices\n\nYear;Installed price ($/kW);Efficiency\n"
        "2012;3.000;15 %\n2011;3.900;14,5 %\n2010;4.200,5;14 %\n"
        "Source: a survey\n",
        'year,cost,efficiency\n,$,-\n2010,"$4,200.50",0.14\n2011,"$3,900",0.145\n2012,"$3,000",0.15\n',
    ],
)
def test_a_history_as_people_save_it(tmp_path, text):
    assert_allclose(history(tmp_path, text), [[2010, 2011, 2012], [4200.5, 3900, 3000], [0.14, 0.145, 0.15]])


def test_a_row_that_is_left_out_is_named(tmp_path):
    notes = []
    assert list(history(tmp_path, "year,cost\n2010,5\n2011,4\n2012 (est.),3\n", notes).years) == [2010, 2011]
    assert notes == ["history.csv: left out row 4, as totals or remarks."]


def test_without_its_column_efficiency_is_constant(tmp_path):
    assert_allclose(
        history(tmp_path, "year,cost\n2010,5\n2011,4\nSource: a survey\n"), [[2010, 2011], [5, 4], [1, 1]]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cost\n2010,5\n2010,4", "rows 2 to 3: 2010 is there twice"),
        ("year,cost\n2010,5\n2011,0", "row 3: the cost must be a number above 0"),
        ("year,cost\n2010,5\n2011,\n2012,4", "row 3: the cost must be"),
        ("year,cost\n2010,5\n2011,about 4\n2012,3\n2013,2", "row 3: 'about 4' is not a number"),
        ("year,cost\n2010,5", "at least two"),
        ("year,cost\n10,5\n11,4", "write the year in full"),
        ("year,cost\n2010,5\n2011.5,4", "row 3: write the year in full"),
        ("year,capex\n2010,5\n2011,4", "columns year, cost"),
        ("year,cost,effciency\n2010,5,0.1\n2011,4,0.2", "no column efficiency"),
        ("year,cost,efficiency\n2010,5,0.15\n2011,4,16", "one unit"),
    ],
)
def test_a_faulty_history_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        history(tmp_path, text)


def test_the_metu_solar_history(metu_dir):
    path = metu_dir / "solar_history.csv"
    assert_allclose(load_history(path, "history"), np.loadtxt(path, delimiter=",", skiprows=1).T)
