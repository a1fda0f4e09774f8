"""The tables of one run: its plan, its technologies and their advancement."""

import numpy as np

from campuszero.runner.report.outlook import Outlook
from campuszero.runner.report.paper import printed
from campuszero.runner.report.paper.sweeps import OURS, PAPER, SAME_CAMPUS
from campuszero.runner.report.paper.table import Cell, Column, PaperTable
from campuszero.runner.results.schema.details import Details, Inputs, TechnologyFacts
from campuszero.runner.results.schema.summary import Summary


def tables_of_run(result: Summary, details: Details) -> list[PaperTable]:
    """There are none unless `paper_table` is `base_case`."""
    if details.config.get("paper_table") != "base_case":
        return []
    inputs, investments = details.planning.inputs, details.planning.investments
    plan = [_plan(result, Outlook(inputs, investments))] if investments and result.costs else []
    return [*plan, _technologies(inputs), _multipliers(inputs)]


def _plan(result: Summary, outlook: Outlook) -> PaperTable:
    inputs, costs = outlook.inputs, result.costs
    assert costs is not None and result.upper_bound is not None

    def built(family: str) -> np.ndarray:
        return outlook.built[:, [t.name.startswith(family) for t in inputs.technologies]].sum(axis=1)

    def at_node(family: str, number: int) -> float | None:
        return built(family)[outlook.node_numbers == number].sum() if number <= len(inputs.nodes) else None

    dollars = result.upper_bound, costs["installation"] + costs["om"], costs["electricity"], costs["heat"]
    ours = (
        *(amount / 1e6 for amount in dollars),
        *(at_node(family, 1) for family in ("solar", "wind", "battery", "heat_pump")),
        *(at_node("solar", number) for number in (2, 4)),
        outlook.by_path(built("solar")).sum(axis=1).max(),
        built("battery").max(),
    )
    rows = [[name, own, theirs] for (name, theirs), own in zip(printed.BASE_CASE.items(), ours, strict=True)]
    columns = [Column("", "Figure"), Column("", OURS, 2), Column("", PAPER, 2)]
    return PaperTable("base_case", "The base case", columns, rows, [SAME_CAMPUS])


def _technologies(inputs: Inputs) -> PaperTable:
    def row(t: TechnologyFacts) -> list[Cell]:
        own = inputs.carriers[t.carrier] if t.kind == "storage" and not t.operation else None
        return [
            *(t.name, f"{t.size:g} {t.unit}", t.cost, t.om_cost / t.size / 1000, t.om_change, t.area),
            *(
                t.annual_mwh and t.annual_mwh / 1000,
                printed.YIELDS.get(t.name),
                t.lifetime,
                100 * t.degradation,
            ),
            100 * own.charge_efficiency * own.discharge_efficiency if own else None,
            100 * own.self_discharge if own else None,
        ]

    columns = [Column("", "Technology"), Column("", "Capacity"), Column("", "Installation cost ($)", 0)]
    columns += [Column("Annual O&M", "$/kW or $/kWh", 2), Column("Annual O&M", "Multiplier", 3)]
    columns += [
        Column("", "Footprint (m²)", 1),
        *(Column("Annual yield (GWh)", one, 2) for one in (OURS, PAPER)),
    ]
    columns += [Column("", "Lifetime (years)", 0), Column("", "Degradation (%)", 1)]
    columns += [Column("", "Round trip (%)", 1), Column("", "Self-discharge (%/h)", 2)]
    rows = [row(t) for t in inputs.technologies if t.size]
    note = "The paper prints a round trip of 90%. Its results need 90% in each direction, which is 81%."
    return PaperTable("technologies", "The candidate technologies", columns, rows, [note, SAME_CAMPUS])


def _multipliers(inputs: Inputs) -> PaperTable:
    rows: list[list[Cell]] = [
        [one.name, branch.name.capitalize(), branch.probability, branch.cost, branch.efficiency, one.years]
        for one in inputs.advancements
        for branch in one.branches
    ]
    figures = (
        Column("", heading, 3) for heading in ("Probability", "Cost multiplier", "Efficiency multiplier")
    )
    columns = [Column("", "Technology"), Column("", "Advancement"), *figures, Column("", "Years", 0)]
    notes = [
        f"The efficiency multiplier of {a.name} is additive."
        for a in inputs.advancements
        if a.additive_efficiency
    ]
    return PaperTable("multipliers", "The advancement multipliers", columns, rows, notes)
