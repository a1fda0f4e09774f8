"""dispatch.parquet: a row per node, year and step."""

import hashlib
from pathlib import Path

import numpy as np

from campuszero.model.campus.technology import Conversion
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch, converted
from campuszero.model.operation.period import Fleet
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.files import replacing
from campuszero.runner.results.schema.details import Calendar

DISPATCH = "dispatch.parquet"
_ROWS_PER_GROUP = 100_000
"""The table is built and written in groups of about this size, which bounds the memory used."""


def node_year_flows(
    instance: Instance, node_year: NodeYear, fleet: Fleet, dispatch: Dispatch
) -> dict[str, Floats]:
    """The energy columns of one node-year. Generation is what was available, before any is spilled."""
    period, flows = instance.period(node_year), dict[str, Floats]()
    for row, carrier in enumerate(instance.carriers):
        flows[f"{carrier}_demand_mwh"] = period.demand[row]
        for source, count, output in zip(instance.sources, fleet.generation, period.output, strict=True):
            if source.carrier == carrier:
                flows[f"{carrier}_generated_{source.series}_mwh"] = count * output
        flows[f"{carrier}_purchased_mwh"] = dispatch.purchase[row]
        if carrier in instance.profiles.export_price:
            flows[f"{carrier}_exported_mwh"] = dispatch.export[row]
        for index in np.flatnonzero(period.stores.carrier == row).tolist():
            store = instance.stores[index].name
            flows[f"{store}_charged_mwh"] = dispatch.charge[index]
            flows[f"{store}_discharged_mwh"] = dispatch.discharge[index]
            flows[f"{store}_stored_mwh"] = dispatch.storage_level[index]

    flows["electricity_to_pumps_mwh"] = flows["heat_from_pumps_mwh"] = np.zeros(period.steps)
    taken, given = converted(period, dispatch)
    for index, (technology, process) in enumerate(zip(instance.processes, period.processes, strict=True)):
        name = technology.name if isinstance(technology, Conversion) else "pumps"
        if isinstance(technology, Conversion):
            own = [kind.process == index for kind in period.kinds]
            flows[f"{name}_running_mwh"] = dispatch.running[np.flatnonzero(own)].sum(axis=0)
        for way, rows, energy in (
            ("to", process.inputs, taken[index]),
            ("from", process.outputs, given[index]),
        ):
            for row in rows:
                column = f"{instance.carriers[row]}_{way}_{name}_mwh"
                flows[column] = flows.get(column, 0.0) + energy[row]
    return flows


def write_dispatch(folder: Path, instance: Instance, plan: Plan, input_hash: str) -> None:
    """Write the table, unless the folder has this very plan's already."""
    import pyarrow as pa
    from pyarrow import parquet

    path, steps = folder / DISPATCH, instance.profiles.steps
    mark = hashlib.sha256(f"{input_hash} {steps} {plan.costs}".encode() + plan.units.tobytes()).hexdigest()
    if path.exists() and (parquet.read_schema(path).metadata or {}).get(b"plan") == mark.encode():
        return

    calendar = Calendar(instance.site.start_year)
    fleets = [fleet for _, _, fleet in instance.equipped(plan.units)]

    def columns(node_year: NodeYear) -> dict[str, np.ndarray]:
        return {
            "node": np.full(steps, node_year.node.number, dtype=np.int32),
            **{
                name: np.full(steps, year, np.int32)
                for name, year in calendar.columns(node_year.year).items()
            },
            "step": np.arange(1, steps + 1, dtype=np.int32),
            **node_year_flows(instance, node_year, fleets[node_year.index], plan.dispatch[node_year.index]),
        }

    schema = pa.table(columns(instance.node_years[0])).schema.with_metadata({"plan": mark})
    keys, group = ["node", *calendar.columns(1), "step"], max(_ROWS_PER_GROUP // steps, 1)
    with (
        replacing(path) as draft,
        parquet.ParquetWriter(draft, schema, use_dictionary=keys, write_statistics=keys) as writer,
    ):
        for start in range(0, len(instance.node_years), group):
            parts = [columns(node_year) for node_year in instance.node_years[start : start + group]]
            merged = {name: np.concatenate([part[name] for part in parts]) for name in schema.names}
            writer.write_table(pa.table(merged, schema=schema))
