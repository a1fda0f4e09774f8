"""Archives, Parquet, workbooks and the formats of utilities and simulators."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_allclose, assert_array_equal

from campuszero.data.files import archives
from campuszero.data.files.sheets import MAX_ROWS
from campuszero.errors import InputError


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_packed_file(write, read, demand, packer):
    path = write("kWh", demand)
    path.write_bytes(packer.compress(path.read_bytes()))
    assert_array_equal(read(path), demand)


def test_the_files_of_a_zip_are_its_sheets(write, read, demand, tmp_path):
    files = {f"2023/{name}.csv": write("kWh", k * demand).read_bytes() for k, name in enumerate("ab", 1)}
    clutter = {"__MACOSX/._a.csv": b"\0\5", "about.pdf": b"%PDF\0\xff\1\2", "README": "Read me."}
    path = zipped(tmp_path / "all.zip", files | clutter)
    with pytest.raises(InputError, match=r"all.zip/2023/a.csv and .*electricity.sheet"):
        read(path)
    assert_allclose(read(path, sheet="b"), 2 * demand)
    assert_allclose(read(path, sheet="*"), 3 * demand)


def test_the_limits_hold_after_unpacking(read, tmp_path, monkeypatch):
    (tmp_path / "long.gz").write_bytes(gzip.compress(b"1\n" * (MAX_ROWS + 2)))
    pd.DataFrame({"kWh": np.zeros(MAX_ROWS + 1)}).to_parquet(tmp_path / "long.parquet")
    far = ods(tmp_path, [[1]], f' table:number-rows-repeated="{2 * MAX_ROWS}"')
    for path in (tmp_path / "long.gz", tmp_path / "long.parquet", far):
        with pytest.raises(InputError, match="over the limit of 600,000 rows"):
            read(path)
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(zipped(tmp_path / "a.zip", dict.fromkeys("ab", gzip.compress(b" " * 600_000))))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1\n" * 9000)[:-20], "not a readable xlsx workbook or archive"),
        (b"PAR1\0 cut short", "not a readable Parquet"),
        (b"<?xml version='1.0'?><feed><IntervalReading>", "not a readable Green Button"),
        (b"<html><table></table></html>", "Save its table as CSV"),
        (
            b"200,N,E1,E1,E1,N1,M,kWh,30,\n300,20230101," + b"1," * 47 + b"A,,,",
            "row 2 does not fit the NEM12",
        ),
        (b'{"outputs": {}}', "not the JSON of a typical year"),
    ],
    ids=["gzip", "parquet", "xml", "html", "nem12", "json"],
)
def test_damaged_files_are_named(read, tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a")


def test_parquet_with_a_zoned_index(read, demand, hours, tmp_path):
    utc = (hours + pd.Timedelta(hours=5)).tz_localize("UTC")
    pd.DataFrame({"bldg_id": 7, "kWh": demand}, index=utc).to_parquet(tmp_path / "a")
    assert_array_equal(read(tmp_path / "a", timezone="America/New_York"), demand)


def ods(folder, rows, repeat=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, datetime):
            return f'<table:table-cell office:value-type="date" office:date-value="{value.isoformat()}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row{repeat}>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    empty = '<table:table-cell table:number-columns-repeated="1024"/>'
    body += f'<table:table-row table:number-rows-repeated="1000000">{empty}</table:table-row>'
    content = f'<office:spreadsheet><table:table table:name="Data">{body}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        folder / "a.ods", {"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content}
    )


def test_ods_and_xls(read, demand, hours, tmp_path):
    rows = [("time", "MWh"), *zip(hours[::-1], demand[::-1] / 1000, strict=True)]
    workbook, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet = workbook.add_sheet("Data")
    for index, (stamp, value) in enumerate(rows):
        sheet.write(index, 0, stamp, as_date)
        sheet.write(index, 1, value)
    workbook.save(tmp_path / "a.xls")
    assert_allclose(read(tmp_path / "a.xls"), demand)
    assert_allclose(read(ods(tmp_path, rows)), demand)


def test_a_time_that_runs_on_past_24_hours(write, write_workbook, read, demand, hours):
    times = [datetime(1899, 12, 31) + timedelta(hours=hour) for hour in range(8760)]
    rows = [("Time", "kW"), *zip(times, demand.tolist(), strict=True)]
    assert_array_equal(read(write_workbook(Data=rows)), demand)
    elapsed = [f"{hour}:00:00" for hour in range(8760)]
    assert_array_equal(read(write("Date,Time,kW", hours.date[::-1], elapsed[::-1], demand[::-1])), demand)


def test_green_button_by_its_links(load, read, demand, tmp_path):
    def entry(address, content, related=""):
        links = f'<link rel="self" href="{address}"/><link rel="related" href="{related}"/>'
        return f"<entry>{links}<title>Main</title><content>{content}</content></entry>"

    def block(values, seconds=3600):
        readings = (
            f"<e:IntervalReading><e:timePeriod><e:duration>{seconds}</e:duration><e:start>"
            f"{1672560000 + seconds * slot}</e:start></e:timePeriod><e:value>{value:.0f}</e:value>"
            "</e:IntervalReading>"
            for slot, value in enumerate(values)
        )
        return f"<e:IntervalBlock>{''.join(readings)}</e:IntervalBlock>"

    def kind(flow, power):
        fields = f"<e:flowDirection>{flow}</e:flowDirection><e:uom>72</e:uom>"
        return (
            f"<e:ReadingType>{fields}<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier></e:ReadingType>"
        )

    entries = [
        entry("Time", "<e:LocalTimeParameters><e:tzOffset>-28800</e:tzOffset></e:LocalTimeParameters>"),
        entry("Point", "<e:UsagePoint/>"),
        entry("Type/1", kind(1, 1)),
        entry("Type/2", kind(19, 3)),
        entry("Point/Reading/1", "<e:MeterReading/>", "Type/1"),
        entry("Point/Reading/12", "<e:MeterReading/>", "Type/2"),
        entry("Point/Reading/12/Block/1", block([700] * 8760)),
        entry("Point/Reading/1/Block/1", block(100 * demand)),
        entry("Point/Reading/1/Block/2", block([9e9] * 12, 30 * 86400)),
    ]
    (tmp_path / "a.xml").write_text(f'<feed xmlns="urn:atom" xmlns:e="urn:espi">{"".join(entries)}</feed>')
    profiles = load(tmp_path / "a.xml")
    assert_allclose(profiles.series["electricity"], demand)
    assert "has the sheets export, import" in profiles.notes[0]
    assert set(read(tmp_path / "a.xml", sheet="export")) == {700}


def test_nem12_with_two_meters_an_export_and_null_readings(read, demand, hours, tmp_path):
    lines = ["100,NEM12,202401010000,A,B"]
    for suffix, unit, factor in (("E1", "KWH", 1), ("B1", "KWH", 9), ("E2", "MWH", 0.002)):
        lines.append(f"200,6001,E1B1E2,{suffix},{suffix},N1,M1,{unit},60,")
        for day, values in zip(hours[::24], factor * demand.reshape(-1, 24), strict=True):
            lines.append(f"300,{day:%Y%m%d},{','.join(map(str, values))},V,,,20240101000000,")
        lines.append("400,23,23,N,,")
    (tmp_path / "a.csv").write_text("\n".join([*lines, "900"]))
    with pytest.raises(InputError, match="2 meters: '6001 E1', '6001 E2'"):
        read(tmp_path / "a.csv")
    filled = [*demand[:-2], demand[[-3, -1]].mean(), demand[-1]]
    assert_allclose(read(tmp_path / "a.csv", meter="*"), 3 * np.array(filled))


def test_energyplus_output_without_its_design_days(write, load, demand, hours, tmp_path):
    periods = [hours[8496:8520], hours[4824:4848], hours]
    joules = [np.full(24, 9e12), np.full(24, 8e12), 3.6e6 * demand]
    stamps = [f" {hour:%m/%d}  {hour.hour + 1:02}:00:00" for period in periods for hour in period]
    table = write("Date/Time,Electricity:Facility [J](Hourly)", stamps, np.concatenate(joules))
    lines = ["Program Version,EnergyPlus", "9,1,Electricity:Facility [J] !Hourly", "End of Data Dictionary"]
    for period, values in zip(periods, joules, strict=True):
        lines.append("1,PERIOD,40,-105,-7,1600")
        for hour, value in zip(period, values, strict=True):
            lines += [f"2,1,{hour.month},{hour.day}, 0,{hour.hour + 1}, 0.00,60.00,Sunday", f"9,{value}"]
    (tmp_path / "eplusout.mtr").write_text("\n".join([*lines, "End of Data"]))
    for path in (table, tmp_path / "eplusout.mtr"):
        profiles = load(path)
        assert_allclose(profiles.series["electricity"], demand)
        assert "as design days" in profiles.notes[0]
