"""From the outages, and from what was found about them, to their parts of the result files."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from campuszero.model.campus.tariff import MONTHS, months
from campuszero.model.campus.technology import nameplate
from campuszero.model.common import Floats
from campuszero.model.instance import Instance
from campuszero.runner.results.files import finite
from campuszero.runner.results.schema import outages as stored

if TYPE_CHECKING:
    from campuszero.algorithms.method import Result
    from campuszero.simulation.outages import study

_SAME = 0.01
"""Amounts that differ by less than this share of the larger, or of a unit, count as the same."""


def describe_outages(instance: Instance) -> list[stored.OutageFacts]:
    by_outage = (list(own) for _, own in groupby(instance.windows, lambda window: window.outage.name))
    return [
        stored.OutageFacts.model_validate(vars(own[0].outage) | {"starts": [window.start for window in own]})
        for own in by_outage
    ]


def describe_resilience(instance: Instance, result: Result, without: Result) -> stored.Resilience:
    assert result.plan is not None and without.plan is not None
    own, other = (
        instance.probabilities @ np.array(instance.split(r.units)) for r in (result.plan, without.plan)
    )
    differs = (np.abs(own - other) > _SAME * np.maximum(np.maximum(own, other), 1)).any(axis=0)
    differences = []
    for position in np.flatnonzero(differs):
        size, unit = nameplate(technology := instance.technologies[position])
        (ordered, closed), (ordered_without, closed_without) = (
            size * own[:, position],
            size * other[:, position],
        )
        differences.append(
            stored.Bought(
                technology=technology.name,
                unit=unit,
                ordered=ordered,
                ordered_without=ordered_without,
                closed=closed,
                closed_without=closed_without,
            )
        )
    return stored.Resilience(
        cost_without=without.upper_bound,
        gap_without=finite(without.gap),
        price=result.upper_bound - without.upper_bound,
        least=max(result.lower_bound - without.upper_bound, 0.0),
        most=finite(max(result.upper_bound - without.lower_bound, 0.0)),
        differences=differences,
    )


def describe_study(instance: Instance, found: study.OutageStudy) -> stored.OutageStudy:
    return stored.OutageStudy(
        years=[*_years(instance, found.trials)],
        survival=[*map(_survival, found.survivals)],
        units_tried=found.units_tried,
        units_needed=[*_needed(instance, found)],
        peak_hours=found.peak_hours,
    )


def _by_balance(instance: Instance, lost: Floats) -> dict[str, float]:
    return {balance.name: mwh for balance, mwh in zip(instance.topology.balances, lost, strict=True) if mwh}


def _years(instance: Instance, trials: list[study.Trial]) -> Iterator[stored.OutageYear]:
    def place(trial: study.Trial) -> tuple[int, int]:
        return instance.windows.index(trial.window), trial.node_year.year

    for (_, year), same in groupby(sorted(trials, key=place), place):
        node_year, window, lost, hours = max(own := list(same), key=lambda trial: trial.lost.sum())
        yield stored.OutageYear(
            outage=window.outage.name,
            start=window.start,
            year=year,
            required=year >= window.outage.first_year,
            chance_of_loss=sum(trial.node_year.node.probability for trial in own if trial.lost.any()),
            node=node_year.node.number if lost.any() else None,
            lost_mwh=_by_balance(instance, lost),
            hours_survived=hours if lost.any() else None,
        )


def _survival(found: study.Survival) -> stored.Survival:
    outage, year, starts, hours = found
    cells = months(starts.stop, 1)[starts] * 24 + np.array(starts) % 24
    tried, survived = (np.bincount(cells, weights, MONTHS * 24) for weights in (None, hours == outage.hours))
    shares = [whole / count if count else None for whole, count in zip(survived, tried, strict=True)]
    return stored.Survival(
        outage=outage.name,
        year=year,
        starts=len(starts),
        hours_apart=starts.step,
        share=(hours >= np.arange(1, outage.hours + 1)[:, None]).mean(axis=1).tolist(),
        by_month_and_hour=[shares[24 * month : 24 * (month + 1)] for month in range(MONTHS)],
    )


def _needed(instance: Instance, found: study.OutageStudy) -> Iterator[stored.NeededUnit]:
    for name in None, *found.units_tried:
        if own := [one for one in found.units_out if one.technology == name]:
            _, year, peak, lost = max(own, key=lambda one: one.lost.sum())
            years, lost_mwh = sorted({one.year for one in own}), _by_balance(instance, lost)
            yield stored.NeededUnit(technology=name, years=years, year=year, peak=peak, lost_mwh=lost_mwh)
