"""dispatch.parquet: a row per node, year and step."""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from campuszero.errors import InputError
from campuszero.model.campus.technology import Conversion, Link
from campuszero.model.common import Floats
from campuszero.model.instance import Instance, NodeYear
from campuszero.model.operation.dispatch import Dispatch, converted, surplus
from campuszero.model.operation.period import Fleet, Period
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.files import replacing
from campuszero.runner.results.schema.details import Calendar

if TYPE_CHECKING:
    import pandas as pd

DISPATCH = "dispatch.parquet"
_ROWS_PER_GROUP = 100_000
"""The table is built and written in groups of about this size, which bounds the memory used."""


class LinkFlow(NamedTuple):
    """MWh by step."""

    carrier: str
    flow: Floats
    """What is sent from the first zone, or less what is sent from the second."""
    loss: Floats


def link_flows(instance: Instance, period: Period, dispatch: Dispatch) -> dict[str, LinkFlow]:
    """By link."""
    found: dict[str, LinkFlow] = {}
    for link, (sent, _, _) in zip(instance.processes, converted(period, dispatch), strict=True):
        if isinstance(link, Link):
            own = LinkFlow(link.carrier, sent, (1 - link.efficiency) * sent)
            there = found.setdefault(link.name, own)
            if there is not own:
                found[link.name] = own._replace(flow=there.flow - own.flow, loss=there.loss + own.loss)
    return found


def zone_flows(instance: Instance, period: Period, fleet: Fleet, dispatch: Dispatch) -> dict[str, Floats]:
    """The columns that zones, links, retrofits and standing use add."""
    flows, demand, balances = dict[str, Floats](), period.net_demand(fleet), instance.topology.balances

    def add(column: str, energy: Floats) -> None:
        flows[column] = flows.get(column, np.zeros(period.steps)) + energy

    for row in period.retrofitted:
        add(f"{balances[row].carrier}_saved_mwh", period.demand[row] - demand[row])
    for row in period.standing:
        add(f"{balances[row].carrier}_standing_use_mwh", period.standing_use(fleet)[row])
    if not instance.site.zones:
        return flows
    generated, spilled = period.generation(fleet), surplus(period, fleet, dispatch)[0]
    for row, balance in enumerate(balances):
        place = f"{balance.carrier}.{balance.zone}"
        flows |= {f"{place}_demand_mwh": demand[row]} if balance in instance.topology.demand_series else {}
        flows |= {f"{place}_generated_mwh": generated[row]} if row in period.source_balance else {}
        flows[f"{place}_spilled_mwh"] = spilled[row]
    for name, (carrier, flow, loss) in link_flows(instance, period, dispatch).items():
        flows |= {f"{name}_flow_mwh": flow, f"{name}_loss_mwh": loss}
        add(f"{carrier}_lost_in_links_mwh", loss)
    return flows


def node_year_flows(
    instance: Instance, node_year: NodeYear, fleet: Fleet, dispatch: Dispatch
) -> dict[str, Floats]:
    """The energy columns of one node-year. A carrier's are of all zones together. Demand is what retrofits
    leave, and generation what was available, before any is spilled.
    """
    period, flows = instance.period(node_year), dict[str, Floats]()
    demand = period.by_carrier(period.net_demand(fleet))
    for row, carrier in enumerate(instance.carriers):
        flows[f"{carrier}_demand_mwh"] = demand[row]
        for source, count, output in zip(instance.sources, fleet.generation, period.output, strict=True):
            if source.carrier == carrier:
                column = f"{carrier}_generated_{source.series}_mwh"
                flows[column] = flows.get(column, 0.0) + count * output
        flows[f"{carrier}_purchased_mwh"] = dispatch.purchase[row]
        if carrier in instance.profiles.export_price:
            flows[f"{carrier}_exported_mwh"] = dispatch.export[row]
        for index, store in enumerate(instance.stores):
            if store.carrier == carrier:
                flows[f"{store.name}_charged_mwh"] = dispatch.charge[index]
                flows[f"{store.name}_discharged_mwh"] = dispatch.discharge[index]
                flows[f"{store.name}_stored_mwh"] = dispatch.storage_level[index]

    flows["electricity_to_pumps_mwh"] = flows["heat_from_pumps_mwh"] = np.zeros(period.steps)
    for unit, (running, taken, given) in zip(instance.processes, converted(period, dispatch), strict=True):
        name = unit.name if isinstance(unit, Conversion) else "pumps"
        if isinstance(unit, Conversion):
            flows[f"{name}_running_mwh"] = running
        for way, by_balance in (("to", taken), ("from", given)) if not isinstance(unit, Link) else ():
            for balance, energy in by_balance.items():
                column = f"{instance.topology.balances[balance].carrier}_{way}_{name}_mwh"
                flows[column] = flows.get(column, 0.0) + energy
    return flows | zone_flows(instance, period, fleet, dispatch)


@dataclass(frozen=True, eq=False)
class SolvedDispatch:
    """The table of a plan that is in memory."""

    instance: Instance
    plan: Plan
    input_hash: str

    def columns(self, node_year: NodeYear, fleet: Fleet) -> dict[str, np.ndarray]:
        steps, years = (
            self.instance.profiles.steps,
            Calendar(self.instance.site.start_year).columns(node_year.year),
        )
        return {
            "node": np.full(steps, node_year.node.number, dtype=np.int32),
            **{name: np.full(steps, year, np.int32) for name, year in years.items()},
            "step": np.arange(1, steps + 1, dtype=np.int32),
            **node_year_flows(self.instance, node_year, fleet, self.plan.dispatch[node_year.index]),
        }

    def frame(self, node: int, year: int) -> "pd.DataFrame":
        """Empty if the tree has no such node-year."""
        import pandas as pd

        for node_year, _, fleet in self.instance.equipped(self.plan.units):
            if (node_year.node.number, node_year.year) == (node, year):
                return pd.DataFrame(self.columns(node_year, fleet))
        return pd.DataFrame()

    def end_levels(self, stores: Sequence[str]) -> Floats | None:
        """By node-year and store: the level after the last step. None if any store is unknown."""
        own = [store.name for store in self.instance.stores]
        if not {*stores} <= {*own}:
            return None
        return np.array([year.storage_level[[*map(own.index, stores)], -1] for year in self.plan.dispatch])

    def write(self, path: Path) -> None:
        """Unless the file is this very plan's already."""
        import pyarrow as pa
        from pyarrow import parquet

        instance, plan, steps = self.instance, self.plan, self.instance.profiles.steps
        mark = hashlib.sha256(
            f"{self.input_hash} {steps} {plan.costs}".encode() + plan.units.tobytes()
        ).hexdigest()
        if path.exists() and (parquet.read_schema(path).metadata or {}).get(b"plan") == mark.encode():
            return
        equipped = [(node_year, fleet) for node_year, _, fleet in instance.equipped(plan.units)]
        schema = pa.table(self.columns(*equipped[0])).schema.with_metadata({"plan": mark})
        keys, group = schema.names[: schema.names.index("step") + 1], max(_ROWS_PER_GROUP // steps, 1)
        with (
            replacing(path) as draft,
            parquet.ParquetWriter(draft, schema, use_dictionary=keys, write_statistics=keys) as writer,
        ):
            for start in range(0, len(equipped), group):
                parts = [self.columns(*one) for one in equipped[start : start + group]]
                merged = {name: np.concatenate([part[name] for part in parts]) for name in schema.names}
                writer.write_table(pa.table(merged, schema=schema))


@dataclass(frozen=True)
class StoredDispatch:
    """The same table in a file, of which only the parts that are asked for are read."""

    path: Path
    """Absolute, since pyarrow takes a relative path with a colon for a URI."""

    def frame(self, node: int, year: int) -> "pd.DataFrame":
        from pyarrow import parquet

        with self._reading():
            return parquet.read_table(
                self.path, filters=[("node", "=", node), ("year", "=", year)]
            ).to_pandas()

    def end_levels(self, stores: Sequence[str]) -> Floats | None:
        from pyarrow import parquet

        names = [f"{store}_stored_mwh" for store in stores]
        with self._reading():
            if not {*names} <= {*parquet.read_schema(self.path).names}:
                return None
            table = parquet.read_table(self.path, columns=["step", *names])
        steps = table["step"].to_numpy()
        return np.column_stack([table[name].to_numpy()[steps == steps.max()] for name in names])

    def write(self, path: Path) -> None:
        if path != self.path:
            with self._reading():
                source = self.path.open("rb")
            with source, replacing(path) as draft, draft.open("wb") as copy:
                shutil.copyfileobj(source, copy)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.path} cannot be read ({error}). Restore it, or repeat the run."
            ) from None


DispatchTable = SolvedDispatch | StoredDispatch


def dispatch_in(folder: Path) -> StoredDispatch | None:
    return StoredDispatch(folder.absolute() / DISPATCH) if (folder / DISPATCH).is_file() else None
