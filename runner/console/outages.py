"""What the closing summary says of outages and of unmet demand."""

from collections.abc import Iterator

from campuszero.model.instance import Instance
from campuszero.runner.console.printing import columns, dollars, percent
from campuszero.runner.report import outages, wording
from campuszero.runner.report.tables import TEXT, Table
from campuszero.runner.results import Summary
from campuszero.runner.results.schema.details import Calendar


def outage_sections(summary: Summary, instance: Instance) -> Iterator[list[str]]:
    calendar, hours = (
        Calendar(instance.site.start_year),
        instance.profiles.steps * instance.profiles.step_hours,
    )
    if (resilience := summary.resilience) is not None:
        yield [
            f"Getting through the outages costs {dollars(resilience.price)}. A plan without them costs "
            f"{dollars(resilience.cost_without)} (gap {percent(resilience.gap_without)}).",
            *(as_lines(outages.differences(resilience)) if resilience.differences else ()),
        ]
    if (study := summary.outages) is not None:
        sentences = [*outages.verdicts(study, calendar, hours)]
        sentences += [outages.survived(one, calendar) for one in study.survival]
        sentences += [outages.needed(one, calendar) for one in study.units_needed]
        if study.units_tried and not any(one.technology for one in study.units_needed):
            sentences.append("At the peaks, the campus can do without any one whole unit.")
        yield ["Tested against outages:", *(f"  {one}" for one in sentences or ["There is nothing to test."])]


def as_lines(table: Table) -> list[str]:
    units = [column.unit for column in table.columns]
    rows = [
        [wording.cell(value, unit, 0) for value, unit in zip(row, units, strict=True)] for row in table.rows
    ]
    header = [column.heading for column in table.columns]
    return columns([header, *rows], "".join("<" if unit == TEXT else ">" for unit in units))
