"""Totals and prices by the day, month or billing period."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.options import Sources, YearTable
from campuszero.data.profiles import load_profiles
from campuszero.data.years import load_years
from campuszero.errors import InputError

BILLS = np.array([900, 800, 700, 500, 300, 200, 210, 220, 310, 510, 710, 910]) * 1000 + 7
MONTHS = pd.date_range("2023-01-01", periods=12, freq="MS")
DAYS = pd.date_range("2023-01-01", "2023-12-31")
MONTH_HOURS = MONTHS.days_in_month.to_numpy() * 24
SERIALS = (MONTHS - pd.Timestamp("1899-12-30")).days
EVENLY = np.repeat(BILLS / MONTH_HOURS, MONTH_HOURS)
DAILY = np.random.default_rng(0).integers(20_000, 30_000, 365)
ONE_DAY = pd.Timedelta(days=1)
KWH_PER_MMBTU = 293.07107


def said(profiles):
    return " ".join((*profiles.notes, *profiles.warnings))


def between(values, first, last):
    """The sum over some dates, whatever their years."""
    days = [DAYS.get_loc(day.replace(year=2023)) for day in pd.date_range(first, last)]
    return values.reshape(-1, 24)[days].sum()


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        *(("Month", MONTHS.strftime(form)) for form in ("%Y-%m", "%b %Y", "%B %Y", "%b-%y", "%m/%Y", "%Y%m")),
        *(("Month", MONTHS.strftime(form)) for form in ("%Y-%b", "%YM%m", "%m.%Y", "%B", "%m")),
        *(("date", MONTHS.strftime(form)) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y")),
        ("Billing period", MONTHS.strftime("%b %Y")),
        ("date", SERIALS),
        (
            "Start,End",
            [f"{day},{day + days - 1}" for day, days in zip(SERIALS, MONTH_HOURS // 24, strict=True)],
        ),
        ("Year,Month", MONTHS.strftime("%Y,%m")),
        ("Year,Month", ["2023,Jan", *MONTHS[1:].strftime(",%b")]),
        ("date", (MONTHS + pd.offsets.MonthEnd()).date),
        ("Read date", (MONTHS + pd.offsets.MonthBegin()).date),
        ("Month,Invoice date", [f"{day:%Y-%m},{day + 40 * ONE_DAY:%F}" for day in MONTHS]),
        ("From,To", [f"{day:%F},{day + pd.offsets.MonthEnd():%F}" for day in MONTHS]),
        ("Previous read,Current read", [f"{day:%F},{day + pd.offsets.MonthBegin():%F}" for day in MONTHS]),
        ("Period", [f"{day:%m/%d/%Y} - {day + pd.offsets.MonthEnd():%m/%d/%Y}" for day in MONTHS]),
        *(
            ("time", MONTHS.tz_localize(zone).tz_convert(shown).astype(str))
            for zone, shown in [("Europe/Berlin", "UTC"), ("America/Chicago", "UTC"), ("Europe/Berlin",) * 2]
        ),
    ],
)
def test_calendar_months_are_read_however_they_are_written(write, load, header, labels):
    profiles = load(write(f"{header},kWh", labels, BILLS), shape="flat")
    assert_allclose(profiles.series["electricity"], EVENLY, rtol=1e-12)
    assert not profiles.warnings


def test_without_a_shape_a_warning_names_the_key_and_the_series_is_marked(write, load):
    profiles = load(write("Month,kWh", MONTHS.date[::-1], BILLS[::-1]))
    assert_allclose(profiles.series["electricity"], EVENLY)
    (warning,) = profiles.warnings
    assert "spread evenly" in warning and "site.series.electricity.shape" in warning
    assert "modelled from monthly totals" in profiles.origins["electricity"]
    assert profiles.from_totals == ("electricity",) and profiles.weekdays[0] == 6


@pytest.mark.parametrize("seed", range(8))
def test_each_billing_period_keeps_its_total_and_follows_the_shape(write, demand, seed):
    """Twelve uneven periods from any day, across the new year."""
    rng = np.random.default_rng(seed)
    lengths = 28 + rng.multinomial(365 - 12 * 28, np.ones(12) / 12)
    edges = pd.Timestamp("2021-03-01") + pd.to_timedelta(rng.integers(365) + np.r_[0, lengths.cumsum()], "D")
    starts, lasts, totals = edges[:-1], edges[1:] - ONE_DAY, rng.permutation(BILLS)
    header, *dates = [
        ("Start,End", starts.date, lasts.date),
        ("Start,End", starts.date, edges[1:].date),
        ("Start", starts.strftime("%m/%d/%Y")),
        ("Read date", lasts.strftime("%d.%m.%Y")),
    ][seed % 4]
    series = {
        "heat": {"file": write(f"{header},kWh", *dates, totals), "shape": "steam"},
        "steam": {"file": write("kWh", demand, name="steam.csv")},
    }
    profiles = load_profiles(Sources(series=series), {"heat": "demand"})
    heat = profiles.series["heat"]
    assert_allclose(
        [between(heat, *period) for period in zip(starts, lasts, strict=True)], totals, rtol=1e-12
    )
    assert len(np.unique((heat / demand).round(9))) == 12
    assert not profiles.warnings and list(profiles.series) == ["heat"]


def test_a_date_that_may_be_either_end_gets_a_warning_and_the_key_settles_it(write, load, read):
    path = write("date,kWh", (MONTHS + 14 * ONE_DAY).date, BILLS)
    assert "electricity.stamps=end" in load(path, shape="flat").warnings[0]
    assert between(read(path), "2023-01-15", "2023-02-14") == pytest.approx(BILLS[0])
    assert between(read(path, stamps="end"), "2022-12-16", "2023-01-15") == pytest.approx(BILLS[0])
    assert not load(path, shape="flat", stamps="start").warnings


def test_bills_that_miss_a_year_by_a_few_days_say_what_was_done(write, load):
    starts = pd.date_range("2022-07-10", periods=12, freq="30D")
    short = load(write("From,To,kWh", starts.date, (starts + 29 * ONE_DAY).date, BILLS))
    assert short.series["electricity"].sum() == pytest.approx(BILLS.sum() + 5 * (BILLS[0] + BILLS[-1]) / 60)
    assert "5 days without a value were filled" in said(short) and "2023-07-05 to 2023-07-09" in said(short)

    starts = pd.date_range("2022-12-22", periods=13, freq="30D")
    long = load(write("From,To,kWh", starts.date, (starts + 29 * ONE_DAY).date, [30_000, *BILLS]))
    assert long.series["electricity"].sum() == pytest.approx(20_000 + BILLS.sum() - BILLS[-1] / 2)
    assert f"25 days lie outside the year, and their even share of {465_003.5:,.0f} kWh" in said(long)


def test_a_leap_february_keeps_its_total_and_a_leap_day_is_left_out(write, load, read):
    path = write("Month,kWh", MONTHS.strftime("2024-%m"), BILLS)
    assert_allclose(read(path), EVENLY)
    assert_allclose(read(path, reading={"hours": 8784})[744 : 744 + 29 * 24], BILLS[1] / (29 * 24))
    assert read(path, reading={"hours": 8736}).sum() == pytest.approx(BILLS.sum())
    days = pd.date_range("2024-01-01", "2024-12-31").date
    whole = load(write("Day,kWh", days, np.insert(DAILY, 59, 12_345)))
    assert_allclose(whole.series["electricity"], np.repeat(DAILY / 24, 24))
    assert "leaves out had 12,345 kWh" in said(whole)
    assert_allclose(read(write("Day,kWh", np.delete(days, 59), DAILY)), np.repeat(DAILY / 24, 24))


def test_a_total_that_a_shorter_series_cuts_gets_a_warning(write, demand):
    series = {
        "heat": {"file": write("Month,kWh", MONTHS.date, BILLS), "shape": "flat"},
        "electricity": {"file": write("kWh", demand[:8736], name="short.csv")},
    }
    profiles = load_profiles(Sources(series=series), dict.fromkeys(series, "demand"))
    assert f"leaves out {BILLS[-1] / 31:,.0f} kWh" in profiles.warnings[0]


def test_of_several_years_one_is_chosen_and_faults_in_the_others_do_not_matter(write, read):
    months = pd.date_range("2022-01-01", periods=24, freq="MS").strftime("%m/%d/%Y")
    path = write("Month,kWh", months, ["lost", -1, "", *BILLS[3:], *BILLS])
    with pytest.raises(InputError, match=r"more than a year.*year_from.*such as 2023-01-01"):
        read(path)
    assert_allclose(read(path, year_from=date(2023, 1, 1)), EVENLY)
    with pytest.raises(InputError, match="row 2: 'lost' is not a number"):
        read(path, year_from=date(2022, 1, 1))
    with pytest.raises(InputError, match=r"not a whole year.*year_from"):
        read(path, year_from=date(2030, 1, 1))


@pytest.mark.parametrize(
    ("month", "days"), [(0, "01-01 to 2023-01-31"), (2, "03-01 to 2023-03-31"), (11, "12-01 to 2023-12-31")]
)
def test_a_missing_bill_is_named_and_its_cures_work(write, read, month, days):
    empty = write("date,kWh", MONTHS.date, np.where(np.arange(12) == month, "", BILLS), name="empty.csv")
    for path in empty, write("date,kWh", np.delete(MONTHS.date, month), np.delete(BILLS, month)):
        with pytest.raises(InputError, match=f"no value for 2023-{days}.*gaps=like_days.*gaps=zero"):
            read(path)
        assert read(path, gaps="zero").sum() == pytest.approx(BILLS.sum() - BILLS[month])
        beside = (BILLS / MONTH_HOURS)[[month - 1, (month + 1) % 12]].mean()
        assert read(path, gaps="like_days")[MONTH_HOURS[:month].sum()] == pytest.approx(beside)


def test_a_missing_day_is_named_and_like_days_fill_it(write, read):
    path = write("Day,kWh", np.delete(DAYS.date, 100), np.delete(DAILY, 100))
    with pytest.raises(InputError, match=r"no value for 2023-04-11\. Supply it"):
        read(path)
    assert between(read(path, gaps="like_days"), DAYS[100], DAYS[100]) == pytest.approx(
        DAILY[[93, 107]].mean()
    )


def test_days_are_those_of_their_dates_whatever_the_clock(write, read):
    chicago = DAYS.tz_localize("America/Chicago")
    for header, labels, keys in (
        ("Gas day", DAYS.strftime("%F 09:00"), {}),
        ("time", chicago.astype(str), {"timezone": "America/Chicago"}),
        ("time", DAYS.tz_localize("Pacific/Auckland").tz_convert("UTC").astype(str), {"timezone": "NZ"}),
        ("Day ending", DAYS.strftime("%F 23:59"), {}),
        ("time", (DAYS + ONE_DAY).date, {"stamps": "end"}),
    ):
        assert_allclose(read(write(f"{header},kWh", labels, DAILY), **keys), np.repeat(DAILY / 24, 24))


def test_energy_is_shared_out_and_power_is_held(write, load, read):
    assert_allclose(read(write("Month,therms", MONTHS.date, BILLS), scale=0.8), EVENLY * KWH_PER_MMBTU * 0.08)
    assert_allclose(read(write("Month,MMBtu/month", MONTHS.date, BILLS)), EVENLY * KWH_PER_MMBTU)
    held = np.repeat(BILLS, MONTH_HOURS)
    assert_allclose(read(write("Month,kWh per day", MONTHS.date, BILLS)), held / 24)
    assert_allclose(read(write("Month,Mean W", MONTHS.date, BILLS), unit="W"), held / 1000)
    assert "on a bill is its peak" in said(load(write("Month,Demand (kW)", MONTHS.date, BILLS)))


def test_a_register_gives_the_use_between_its_readings(write, load, read):
    path = write(
        "date,kWh", pd.date_range("2023-01-01", periods=13, freq="MS").date, np.r_[5, 5 + BILLS.cumsum()]
    )
    assert_allclose(read(path, running_total=True), EVENLY)
    assert "running_total=true" in said(load(path))


def test_what_cannot_be_a_year_of_bills_is_refused(write, read, hours, demand):
    lasts = (MONTHS + pd.offsets.MonthEnd()).date
    for header, columns, message in (
        ("Month,Peak kW", [MONTHS.date, BILLS], "is a peak"),
        ("Month,therms", [MONTHS.strftime("%b %Y"), ["late", *BILLS[1:]]], "'therms', row 2: 'late'"),
        ("Month,Cost", [MONTHS.date, BILLS], "seems to hold money"),
        ("Month,kWh", [MONTHS.date[:5], BILLS[:5]], "not a whole year"),
        ("Month,kWh", [MONTHS.date, [-5, *BILLS[1:]]], "row 2: demand cannot be negative"),
        ("Month,kWh", [[*MONTHS.date, MONTHS.date[2]], [*BILLS, 1]], "rows 4, 14: two different values"),
        ("Month,kWh", [[*MONTHS[:11].strftime("%Y-%m"), "2023-13"], BILLS], "row 13: '2023-13'"),
        (
            "From,To,kWh",
            [MONTHS.date, ["2023-02-10", *lasts[1:]], BILLS],
            "rows 2 to 3: the periods .* overlap",
        ),
        ("From,To,kWh", [MONTHS.date, ["2022-12-10", *lasts[1:]], BILLS], "row 2: the period ends before"),
        ("date,kWh", [hours[30:].date, demand[30:]], "24 hours apart"),
        ("time,kWh", [hours[::6], demand[::6]], "6 hours apart"),
    ):
        with pytest.raises(InputError, match=message):
            read(write(header, *columns))


def test_output_needs_a_shape_and_recorded_years_need_hours(write, read):
    path = write("Day,kWh", DAYS.date, DAILY)
    with pytest.raises(InputError, match=r"output must be known by the hour.*electricity\.shape"):
        read(path, "generation")
    assert_allclose(read(path, "generation", shape="flat"), np.repeat(DAILY / 24, 24))
    with pytest.raises(InputError, match="a day or more apart"):
        load_years(Sources(), {"heat": YearTable(file=path, column="kWh")}, {"heat": "demand"}, 8760)


def test_the_bills_of_several_meters_are_told_apart_and_added(write, read, tmp_path):
    names = ["Library", "Labs"] * 12
    path = write(
        "Building,Month,kWh", names, MONTHS.repeat(2).strftime("%b %Y"), np.c_[BILLS, 2 * BILLS].ravel()
    )
    with pytest.raises(InputError, match="holds 2 meters"):
        read(path)
    assert_allclose(read(path, meter="Labs"), 2 * EVENLY)
    assert_allclose(read(path, meter="*"), 3 * EVENLY)

    own_days = np.c_[MONTHS.date, (MONTHS + 9 * ONE_DAY).date].ravel()
    path = write("Meter,Start,kWh", names, own_days, BILLS.repeat(2))
    with pytest.raises(InputError, match="holds 2 meters"):
        read(path)
    assert_allclose(read(path, meter="Library"), EVENLY)
    assert_allclose(read(write("Meter,Month,kWh", ["old"] * 6 + ["new"] * 6, MONTHS.date, BILLS)), EVENLY)

    for factor in 1, 2:
        write("Month,kWh", MONTHS.date, factor * BILLS, name=f"hall{factor}.csv")
        write(
            "Month,kWh",
            *(one[6 * factor - 6 :][:6] for one in (MONTHS.date, BILLS)),
            name=f"half{factor}.csv",
        )
    assert_allclose(read(tmp_path / "hall*.csv"), 3 * EVENLY)
    assert_allclose(read(tmp_path / "half*.csv"), EVENLY)


def test_prices_and_ratios_hold_for_their_period(write, load, read):
    daily = load(write("Day,$/MMBtu", DAYS.date, DAILY / 5000), "price")
    assert_allclose(daily.series["electricity"], np.repeat(DAILY / 5000 / KWH_PER_MMBTU, 24))
    assert not (daily.warnings or daily.from_totals)
    months = pd.date_range("2022-01-01", periods=24, freq="MS").strftime("%Y-%m")  # As many as a day's hours.
    factors = read(write("Month,g/kWh", months, range(300, 324)), "price", year_from=date(2023, 1, 1))
    assert_allclose(factors, np.repeat(np.arange(312, 324) / 1000, MONTH_HOURS))
    cop = load(write("Month,cop", MONTHS.date, np.arange(12) + 2), "cop")
    assert_array_equal(cop.series["electricity"], np.repeat(np.arange(12) + 2, MONTH_HOURS))
    assert "holds for all hours" in cop.warnings[0]


def test_a_market_keeps_its_last_price_while_it_is_closed(write, load, read):
    holidays = pd.to_datetime(["2023-01-02", "2023-07-04", "2023-11-23", "2023-11-24"])
    quotes = pd.Series(DAILY / 1e6, DAYS)[(DAYS.day_of_week < 5) & ~DAYS.isin(holidays)]
    profiles = load(write("Day,$/kWh", quotes.index.date, quotes), "price")
    assert_allclose(profiles.series["electricity"], quotes.reindex(DAYS).ffill().bfill().repeat(24))
    assert f"{365 - len(quotes)} days without a price" in said(profiles)
    earlier = write("Day,$/kWh", ["2022-12-30", *quotes.index.date], [0.5, *quotes])
    assert_allclose(read(earlier, "price")[: 3 * 24], np.repeat([0.5, 0.5, quotes.iloc[0]], 24))
    lacking = quotes.drop(pd.date_range("2023-03-06", "2023-03-10"))
    with pytest.raises(InputError, match="no value for 2023-03-04 to 2023-03-12"):
        read(write("Day,$/kWh", lacking.index.date, lacking), "price", gaps="zero")
    with pytest.raises(InputError, match="no value for 2023-01-07"):  # Other weekends have prices.
        read(write("Day,$/kWh", np.delete(DAYS.date, 6), np.delete(DAILY, 6) / 1e6), "price")
