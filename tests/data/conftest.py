import numpy as np
import openpyxl
import pandas as pd
import pytest

from campuszero.data.options import Sources
from campuszero.data.profiles import load_profiles


@pytest.fixture(scope="session")
def demand():
    """A year of hourly kWh in which no shift or reordering goes unnoticed."""
    hours = np.arange(8760)
    values = 3000 + 800 * np.sin(2 * np.pi * hours / 24) + np.random.default_rng(0).uniform(0, 400, 8760)
    return values.round(2)


@pytest.fixture(scope="session")
def hours():
    return pd.date_range("2023-01-01", periods=8760, freq="h")


def cells(column):
    """Plain values, which are written many times faster than those of numpy and pandas."""
    if isinstance(column, pd.DatetimeIndex) and column.hour.any():
        return column.astype(str).tolist()
    return column.tolist() if hasattr(column, "tolist") else list(column)


@pytest.fixture
def write(tmp_path):
    """Writes columns under a header line, and gives the path."""

    def write(header, *columns, delimiter=",", name="meter.csv", encoding="utf-8", footer=""):
        rows = (delimiter.join(map(str, row)) for row in zip(*map(cells, columns), strict=True))
        path = tmp_path / name
        path.write_text("\n".join([header, *rows] if header else rows) + "\n" + footer, encoding=encoding)
        return path

    return write


@pytest.fixture
def write_workbook(tmp_path):
    def write_workbook(**sheets):
        workbook = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(list(row))
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write_workbook


@pytest.fixture
def load():
    """Loads one series from a file of its own, with keys of `site.series.NAME` and `site.reading`."""

    def load(path, kind="demand", reading=None, **keys):
        sources = Sources(series={"electricity": {"file": path, **keys}}, reading=reading or {})
        return load_profiles(sources, {"electricity": kind})

    return load


@pytest.fixture
def read(load):
    return lambda *args, **keys: load(*args, **keys).series["electricity"]
