"""EnergyPlus output: eplusout.csv and eplusmtr.csv, and the .eso and .mtr files that they are made from."""

import re

from campuszero.data.files.sheets import MAX_CELLS, Sheet, too_large, within_limits
from campuszero.data.parsing.dates import DAY, clock_text
from campuszero.data.settings import name_rows
from campuszero.errors import InputError

_STAMP = re.compile(r"\d\d?/\d\d? \d\d?:\d\d(?::\d\d)?")
_VARIABLE = re.compile(r"(.*\]) ?!(Hourly|TimeStep|Each Call)", re.IGNORECASE)
_TIME_CODE = (
    "2"  # Its row has the month, day, summer time, hour, first minute and last minute from field 2 on.
)


def is_eso(text: str) -> bool:
    return text.lstrip().startswith("Program Version,")


def read_eso(text: str, name: str) -> Sheet:
    """A dictionary that numbers the variables, then a row for each time and for each variable's value."""
    headers: dict[str, str] = {}
    times: dict[tuple[int, str], tuple[int, dict[str, str]]] = {}
    values: dict[str, str] = {}
    in_dictionary, period = True, 0
    for number, line in enumerate(text.split("\n"), 1):
        code, *fields = (field.strip() for field in line.split(","))
        if in_dictionary:
            in_dictionary = code != "End of Data Dictionary"
            if variable := _VARIABLE.match(":".join(fields[1:])):
                headers[code] = f"{variable[1]}({variable[2]})"
        elif code == "1":  # A design day or the run starts.
            period += 1
        elif code == _TIME_CODE:
            values = times.setdefault(
                (period, _end_of_interval(fields, f"{name}, row {number}")), (number, {})
            )[1]
        elif code in headers and fields:
            values[code] = fields[0]
    if len(times) * len(headers) > MAX_CELLS:
        raise too_large(name)
    rows = [["Date/Time", *headers.values()]]
    rows += ([stamp, *(row.get(code, "") for code in headers)] for (_, stamp), (_, row) in times.items())
    return Sheet(name, within_limits(rows, name), ",", [0, *(number for number, _ in times.values())])


def _end_of_interval(fields: list[str], place: str) -> str:
    try:
        month, day, _, hour, _, minute = (round(float(field)) for field in fields[1:7])
    except (ValueError, OverflowError):
        raise InputError(
            f"{place} is not a time as EnergyPlus writes it. Give eplusout.csv instead."
        ) from None
    return f"{month:02}/{day:02} {clock_text(60 * (hour - 1) + minute)}"


def without_design_days(sheet: Sheet, notes: list[str]) -> Sheet:
    """EnergyPlus puts the days that size the plant before the year, under dates that the year has again."""
    headers = (
        index for _, row in sheet.filled[:10] for index, cell in enumerate(row) if "date/time" in cell.lower()
    )
    if (column := next(headers, None)) is None:
        return sheet
    cells = ((number, row[column]) for number, row in sheet.filled if column < len(row))
    stamped = [(number, cell) for number, cell in cells if _STAMP.fullmatch(cell)]
    last_row = {stamp: number for number, stamp in stamped}
    count = next((index for index, (number, stamp) in enumerate(stamped) if last_row[stamp] == number), 0)
    days = count * 365 / max(len(last_row), 1)
    if not 0.9 < days < 100 or len(last_row) < 364 * DAY // 60:
        return sheet
    left_out = {number for number, _ in stamped[:count]}
    notes.append(f"{sheet.place}: left out {name_rows(list(left_out))}, as design days before the year.")
    return sheet.only([(number, row) for number, row in sheet.filled if number not in left_out])
