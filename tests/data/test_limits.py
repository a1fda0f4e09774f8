"""Small files that would unpack or parse to far more than any table needs."""

import gzip
import zipfile

import pytest

from campuszero.data.files import sheets
from campuszero.errors import InputError

SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"


def with_parts(path, **changed):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (parts | changed).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("part", "piece", "count", "limit"),
    [
        (SHEET, b"<row><c><v>1</v></c></row>", sheets.MAX_ROWS + 10, "600,000 rows"),
        (SHEET, b"<row/>", 1_100_000, "1,048,576 rows"),
        (SHEET, b"<mergeCell/>", 600_000, "500,000 elements"),
        (STYLES, b"<xf/>", 600_000, "500,000 elements of styles"),
        (STYLES, b" ", 31_000_000, "30,000,000 bytes of styles"),
        (STYLES, b'<!ENTITY a "b">', 1, "XML entities"),
    ],
    ids=["rows", "blank rows", "merged cells", "styles", "spaces", "entities"],
)
def test_a_workbooks_parts_are_measured_before_they_are_parsed(
    write_workbook, read, part, piece, count, limit
):
    path = with_parts(write_workbook(meter=[["kWh"], [1]]), **{part: piece * count})
    with pytest.raises(InputError, match=limit):
        read(path)


def test_an_archive_of_too_many_files_is_refused(tmp_path, read):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(10_001):
            archive.writestr(f"{number}.csv", "")
    with pytest.raises(InputError, match="10,000 files"):
        read(tmp_path / "many.zip")


@pytest.mark.parametrize(
    ("piece", "count", "limit"),
    [
        (b"\n", 2_000_010, "2,000,000 blank lines"),
        (b",,\r", 2_000_010, "2,000,000 blank lines"),
        (b"1,", 600_000, "line 1, is over the limit of 1,000,000 characters"),
        (b"<a/>", 4_000_010, "4,000,000 elements"),
    ],
)
def test_text_is_measured_before_it_is_split(tmp_path, read, piece, count, limit):
    (tmp_path / "a.gz").write_bytes(gzip.compress(piece * count, 1))
    with pytest.raises(InputError, match=limit):
        read(tmp_path / "a.gz")


def test_the_blank_rows_that_a_spreadsheet_saves_are_read(write, read, demand):
    assert read(write("kWh", demand, footer="\n" * 1_040_000)) == pytest.approx(demand)
