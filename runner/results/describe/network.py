"""What a plan closes, and what flows between its zones."""

from itertools import accumulate

import numpy as np

from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.solution.plan import Plan
from campuszero.runner.results.schema.details import Closed, LinkYear, NetworkYear
from campuszero.runner.results.tables.dispatch import link_flows


def describe_closings(instance: Instance, units: Floats) -> list[Closed]:
    _, closed = instance.split(units)
    closings = []
    for index, position in np.argwhere(closed).tolist():
        node_year, plant, count = (
            instance.node_years[index],
            instance.technologies[position],
            closed[index, position],
        )
        years = min(plant.last_existing_year, instance.tree.years) - node_year.year + 1
        closings.append(
            Closed(
                node=node_year.node.number,
                year=node_year.year,
                technology=plant.name,
                units=count,
                cost=count * plant.closing_cost,
                upkeep_saved=count * plant.om_of_existing * years,
            )
        )
    return closings


def describe_network(instance: Instance, plan: Plan) -> list[NetworkYear]:
    """On the likeliest path: its first year, and the last of each stage."""
    if not instance.site.zones:
        return []
    ends, found = {1, *accumulate(instance.tree.stage_lengths)}, []
    shown = {node_year.index for node_year in instance.likeliest_path if node_year.year in ends}
    for node_year, period, fleet in instance.equipped(plan.units):
        if node_year.index in shown:
            demand: dict[str, dict[str, float]] = {}
            for (carrier, zone), mwh in zip(
                instance.topology.balances, period.net_demand(fleet), strict=True
            ):
                demand.setdefault(zone, {}).update({carrier: mwh.sum()} if mwh.any() else {})
            links = {
                name: LinkYear(
                    sent_mwh=flow.clip(0).sum(), returned_mwh=(-flow).clip(0).sum(), lost_mwh=loss.sum()
                )
                for name, (_, flow, loss) in link_flows(
                    instance, period, plan.dispatch[node_year.index]
                ).items()
            }
            found.append(NetworkYear(year=node_year.year, demand_mwh=demand, links=links))
    return found
