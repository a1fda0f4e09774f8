import pytest
from numpy.testing import assert_allclose, assert_array_equal

from data.errors import InputError
from data.options import Sources, YearTable
from data.years import load_years

NEEDED = {"solar": "generation", "wind": "generation"}


def load(hours=8760, **files):
    return load_years(Sources(), {name: YearTable(file=file) for name, file in files.items()}, NEEDED, hours)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ('hour,"2,010",2009.0', 1),
        ("hour,2.01E+03,2.009000000000000000e+03", 1),
        ("Solar\n\n,2010,2009\n,MWh,MWh", 1000),
        ("hour,solar 2010 (MW),solar 2009 (MW)", 1000),
    ],
)
def test_a_column_for_each_year(write, demand, header, factor):
    years = load(8736, solar=write(header, range(8760), demand, demand[::-1])).years
    assert list(years) == ["2009", "2010"]
    assert_allclose(years["2009"]["solar"], factor * demand[::-1][:8736])


def test_a_bad_cell_right_under_the_years_is_named(write, demand):
    with pytest.raises(InputError, match="column '2009', row 2: 'about 5' is not a number"):
        load(solar=write("2009,2010", ["about 5", *demand[1:]], demand))


def test_a_leap_year_beside_a_shorter_column(write, demand):
    leap = [*demand[: 59 * 24], *[5] * 24, *demand[59 * 24 :]]
    years = load(solar=write("2007,2008", [*demand, *[""] * 24], leap)).years
    assert_array_equal(years["2007"]["solar"], demand)
    assert_array_equal(years["2008"]["solar"], demand)


def test_only_years_that_every_table_has_are_used(write, demand):
    solar = write("2009,2010", demand, demand, name="solar.csv")
    found = load(solar=solar, wind=write("2010", 2 * demand))
    assert list(found.years) == ["2010"]
    assert_array_equal(found.years["2010"]["wind"], 2 * demand)
    assert "Left out 2009" in found.warnings[0]
    with pytest.raises(InputError, match="no year in common"):
        load(solar=solar, wind=write("dry,wet", demand, demand))


def test_a_column_that_is_no_year_is_named(write, demand):
    found = load(solar=write("2009,2010,mean", demand, demand, demand))
    assert list(found.years) == ["2009", "2010"]
    assert "column 'mean': left out" in found.warnings[0]


def test_recorded_prices_are_said_to_have_no_effect(write, demand):
    tables = {"tariff": YearTable(file=write("2010", demand / 1e5))}
    found = load_years(Sources(), tables, {"tariff": "price"}, 8760)
    assert any(warning.startswith("simulation.years.tariff has no effect") for warning in found.warnings)


def test_unusable_settings_name_their_key(write, demand):
    with pytest.raises(InputError, match=r"simulation.years.NAME.file"):
        load()
    with pytest.raises(InputError, match=r"simulation.years.sun is not used"):
        load(sun=write("2010", demand))
    with pytest.raises(InputError, match=r"simulation.years.solar.clip_negative"):
        load(solar=write("2010", demand - 3000))
