import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.files import sheets
from campuszero.errors import InputError


@pytest.mark.parametrize(
    ("header", "delimiter", "factor"),
    [
        ("sep=;\n ELECTRICITY ;Heat", ";", 1),
        ("Meter export\nAccount\t12345\nFrom\t2023-01-01\n\nElectricity demand\tother", "\t", 1),
        ("electricity|heat\n---|---", "|", 1),
        ("electricity heat", " ", 1),
        ("Electricity,Heat\nMWh,GJ", ",", 1000),
        ("Electricity,Heat\n[MWh],-", ",", 1000),
        ("Values in MWh\n\nelectricity,electricity price", ",", 1000),
        ("MWh,GJ\nelectricity,heat", ",", 1000),
        ("Einheit;MWh\n\nelectricity;heat", ";", 1000),
        ("Site,Site\nElectricityMWh,heat", ",", 1000),
    ],
)
def test_titles_and_units_above_the_data(write, read, demand, header, delimiter, factor):
    path = write(header, demand, demand[::-1], delimiter=delimiter)
    assert_allclose(read(path), demand * factor)


def test_a_unit_that_a_title_only_mentions_is_pointed_out(write, load, demand):
    profiles = load(write("Yearly MWh report\n\nelectricity,heat", demand, demand))
    assert_array_equal(profiles.series["electricity"], demand)
    assert "mentions MWh" in profiles.warnings[0]


def test_totals_remarks_and_repeated_headers_are_left_out_and_named(write, load, demand, hours):
    stamps, values = list(hours), list(demand)
    stamps[744:744], values[744:744] = ["Total January", "", "time"], [5, "", "kWh"]
    profiles = load(write("time,kWh", stamps, values, footer=",123456\nExported by the utility\n"))
    assert_array_equal(profiles.series["electricity"], demand)
    assert "rows 746, 748, 8765 to 8766" in profiles.notes[0]


@pytest.mark.parametrize("label", ["Summer", "Total campus", "Maxwell Hall"])
def test_a_label_in_every_row_is_no_total(write, read, demand, label):
    assert_array_equal(read(write("name,Meter ID,kWh", [label] * 8760, [771] * 8760, demand)), demand)


def test_an_empty_row_is_a_gap_only_where_the_year_needs_it(write, load, read, demand):
    cells = list(demand)
    assert_array_equal(read(write("kWh", [*cells[:9], "", *cells[9:], ""])), demand)
    profiles = load(write("kWh", [*cells[:9], "", *cells[10:]]))
    assert profiles.series["electricity"][9] == pytest.approx((demand[8] + demand[10]) / 2)
    assert_array_equal(profiles.series["electricity"][10:], demand[10:])
    assert "after row 10" in profiles.notes[0]


@pytest.mark.parametrize(
    "labels",
    [[f"{slot // 2}:{slot % 2 * 30:02}" for slot in range(1, 49)], [f"H{hour}" for hour in range(1, 25)]],
)
def test_a_row_for_each_day(write, read, demand, hours, labels):
    parts = len(labels) // 24
    days = np.repeat(demand / parts, parts).reshape(365, -1)
    header = ",".join(["Date", "Unit", *labels, "Total"])
    path = write(header, hours[::24].strftime("%d/%m/%Y"), ["kWh"] * 365, *days.T, days.sum(axis=1))
    assert_allclose(read(path), demand)


def test_a_workbook_with_notes_a_title_and_numbers_as_text(write_workbook, read, demand, hours):
    cells = [f"{demand[0]}".replace(".", ","), *demand[1:]]
    table = [[None, stamp.date(), stamp.time(), cell] for stamp, cell in zip(hours, cells, strict=True)]
    path = write_workbook(
        About=[["Exported", 2024]], Data=[["Main meter"], [], [None, "Date", "Time", "kWh"], *table[::-1]]
    )
    assert_array_equal(read(path), demand)
    with pytest.raises(
        InputError, match=r"no sheet 'Heat'. Set site.series.electricity.sheet .*'About', 'Data'"
    ):
        read(path, sheet="Heat")


def test_a_column_is_chosen_and_never_guessed(write, read, demand):
    path = write("Main,Annex", demand, demand[::-1])
    with pytest.raises(InputError, match=r"site.series.electricity.column.*'Main', 'Annex'"):
        read(path)
    assert_array_equal(read(path, column="annex"), demand[::-1])
    assert_array_equal(read(path, column=2), demand[::-1])
    with pytest.raises(InputError, match=r"number 1.*number 2"):
        read(write("electricity,electricity", demand, demand))


def test_a_position_is_not_mistaken(write, read, load, demand):
    path = write("step,Load 1,Load 2", range(8760), demand, demand[::-1])
    ambiguous = load(path, column=2)
    assert_array_equal(ambiguous.series["electricity"], demand[::-1])
    assert any("taken for the header 'Load 2'" in text and "'Load 1'" in text for text in ambiguous.warnings)
    assert not any("position" in text for text in load(path, column=3).warnings)
    assert_array_equal(read(path, column=3), demand[::-1])
    assert_array_equal(read(path, column="Load 1"), demand)
    with pytest.raises(InputError, match="'step' only numbers the rows"):
        read(write("step,Main,Annex", range(8760), demand, demand), column=1)


def test_unquoted_commas_in_numbers_are_refused(write, read, demand):
    with pytest.raises(InputError, match="row 2 has 3 cells for 2 headers"):
        read(write("electricity,heat", [f"{value:,}" for value in demand], demand))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table of numbers"),
        (b"electricity,heat\n", "no table of numbers"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"1\n" * (sheets.MAX_ROWS + 2), "over the limit of 600,000 rows"),
        ((b"1," * 5000 + b"1\n") * 2100, "10,000,000 cells"),
    ],
    ids=["empty", "header only", "xls", "damaged", "rows", "cells"],
)
def test_unusable_files_are_refused(tmp_path, read, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")
