"""The refusal of rules on orders that contradict each other, or the campus's limits."""

from collections.abc import Sequence

import numpy as np

from campuszero.errors import ModelError, did_you_mean
from campuszero.model.campus.technology import Technology
from campuszero.model.campus.zone import area_key
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.model.investment.program import area_limits, least_units
from campuszero.model.investment.spending import budgeted, budgets, debt_service, debt_service_limits

_ROUND_OFF = 1 + 1e-9


def require_consistent(technologies: Sequence[Technology]) -> None:
    """What can be told from the technologies alone."""
    by_name = {technology.name: technology for technology in technologies}
    for technology in technologies:
        _require_known(technology, by_name)
        _require_orderable(technology)
    for technology in technologies:
        chain = [technology.name]
        while (required := by_name[chain[-1]].requires) is not None and required not in chain:
            chain.append(required)
        if required == technology.name:
            raise ModelError(
                f"technologies.{required}.requires is circular: {' requires '.join([*chain, required])}. "
                "Remove one of these requirements."
            )


def _require_known(technology: Technology, by_name: dict[str, Technology]) -> None:
    key, required = f"technologies.{technology.name}", technology.requires
    if required is None:
        return
    if required not in by_name:
        cure = did_you_mean(required, by_name, f"Those in use are {', '.join(by_name)}.")
        raise ModelError(f"{key}.requires is {required!r}, which is not a technology in use. {cure}")
    if np.isinf(technology.max_units):
        raise ModelError(
            f"{key}.requires needs {key}.max_units. Set that to the most units of {technology.name} that one "
            f"unit of {required} allows."
        )


def _require_orderable(technology: Technology) -> None:
    key = f"technologies.{technology.name}"
    for year in (year for year, units in technology.committed.items() if units):
        if not technology.buildable:
            raise ModelError(
                f"{key}.committed orders units in year {year}, but {key}.buildable is false. Remove one."
            )
        if year < technology.first_year:
            raise ModelError(
                f"{key}.committed orders units in year {year}, but {key}.first_year is "
                f"{technology.first_year}. Commit them later, or lower first_year."
            )


def require_keepable(instance: Instance, *, relaxed: bool) -> None:
    """The existing and the committed units must fit the limits on investments, before any is chosen."""
    least = least_units(instance, relaxed=relaxed)
    if least.any():
        _require_available(instance)
        _require_budget(instance, least)
        _require_room(instance, least)
    least = with_all_closed(instance, least)
    for technology in (t for t in instance.technologies if t.existing or t.committed):
        in_service = instance.total_in_service({technology.name: 1.0}).at(least)
        _require_places(instance, technology, in_service)
        if technology.requires is not None:
            _require_requirement(instance, technology, in_service)


def with_all_closed(instance: Instance, units: Floats) -> Floats:
    """The same orders, with every unit that can close closed in year 1."""
    closed, first = units.copy(), len(instance.technologies)
    closed[:, first:] = 0
    closed[0, first:] = [closing.max_units for closing in instance.decisions[first:]]
    return closed


def _require_available(instance: Instance) -> None:
    for node_year in instance.node_years:
        for t in instance.technologies:
            if t.name in node_year.node.unavailable and t.committed.get(node_year.year):
                path = instance.tree.path_label(node_year.node)
                raise ModelError(
                    f"technologies.{t.name}.committed orders units in year {node_year.year} on every path, "
                    f"but {t.name} is not available then{f' on the path {path}' * bool(path)}. Commit them "
                    "sooner, or remove available: false."
                )


def _commitments(instance: Instance, involved: Floats) -> str:
    names = (instance.decisions[position].name for position in np.flatnonzero(involved))
    return " and ".join(f"technologies.{name}.committed" for name in names)


def _require_budget(instance: Instance, least: Floats) -> None:
    limits = {
        "budget": ("cost", budgeted(instance), budgets(instance)),
        "debt_service_limit": (
            "bring debt service to",
            debt_service(instance),
            debt_service_limits(instance),
        ),
    }
    for key, (verb, total, most) in limits.items():
        for node_year, dollars, limit in zip(instance.node_years, total.at(least), most, strict=True):
            if dollars > limit * _ROUND_OFF:
                spent = (total.matrix[[node_year.index]].toarray() * least.ravel()).reshape(least.shape)
                orders = (
                    f"The orders of {_commitments(instance, spent.sum(axis=0))}"
                    if spent.any()
                    else "Earlier debts"
                )
                where = f" on the path {path}" if (path := instance.tree.path_label(node_year.node)) else ""
                so_far = key == "budget" and instance.site.budget_carries_over
                raise ModelError(
                    f"{orders} {verb} ${dollars:,.0f} {'by' if so_far else 'in'} year "
                    f"{node_year.year}{where}, and site.{key} is ${limit:,.0f}{' in all' * so_far}. "
                    f"Raise that {key.split('_')[-1]}, or commit fewer units."
                )


def _require_room(instance: Instance, least: Floats) -> None:
    """Existing units that cover too much by themselves are left to the diagnosis."""
    for zone, (area, most) in area_limits(instance).items():
        covered, before = (area.at(with_all_closed(instance, units)) for units in (least, 0 * least))
        for index in np.flatnonzero((covered > most * _ROUND_OFF) & (before <= most * _ROUND_OFF)):
            by_order = area.matrix[[index]].toarray().reshape(least.shape) * least
            raise ModelError(
                f"With {_commitments(instance, by_order.sum(axis=0))}, {covered[index]:,.0f} m² are covered "
                f"in year {instance.node_years[index].year}, and {area_key(zone)} is {most[index]:,.0f}. "
                "Raise the area, or commit fewer units."
            )


def _require_places(instance: Instance, technology: Technology, in_service: Floats) -> None:
    if (most := in_service.max()) > technology.max_units * _ROUND_OFF:
        key, year = f"technologies.{technology.name}", instance.node_years[in_service.argmax()].year
        raise ModelError(
            f"With {key}.committed, {most:g} units are in service in year {year}, and {key}.max_units is "
            f"{technology.max_units:g}. Raise it to {most:g} or more, or commit fewer units."
        )


def _require_requirement(instance: Instance, technology: Technology, in_service: Floats) -> None:
    required = next(t for t in instance.technologies if t.name == technology.requires)
    possible = instance.total_in_service({required.name: 1.0})
    most = np.where((possible.matrix > 0).sum(axis=1) > 0, required.max_units, possible.constant)
    for node_year in instance.node_years:
        units, allowing = in_service[node_year.index], most[node_year.index]
        if units and units > technology.max_units * allowing * _ROUND_OFF:
            key = f"technologies.{required.name}"
            raise ModelError(
                f"technologies.{technology.name} has {units:g} existing or committed units in year "
                f"{node_year.year} and requires {required.name}, of which at most {allowing:g} can serve "
                f"then. Set {key}.existing, let {key}.first_year and lead_time allow it sooner, or remove "
                f"technologies.{technology.name}.requires."
            )
