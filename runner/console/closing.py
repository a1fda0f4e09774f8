"""The summary that a run ends with, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from campuszero.model.campus.technology import Project, Retrofit, nameplate
from campuszero.model.campus.zone import in_words
from campuszero.model.common import Floats
from campuszero.model.cost_items import cost_item
from campuszero.model.instance import Instance
from campuszero.runner.config.schema import Config
from campuszero.runner.console.money import money_sections
from campuszero.runner.console.outages import as_lines, outage_sections
from campuszero.runner.console.printing import columns, dollars, percent
from campuszero.runner.job import Outcome
from campuszero.runner.report import outages, timing, wording
from campuszero.runner.results import Summary
from campuszero.runner.results.describe.network import describe_closings
from campuszero.runner.results.describe.target import describe_scope
from campuszero.runner.results.schema.assurance import VERDICTS, Ranges, RealBills, Safety
from campuszero.runner.results.schema.details import Calendar
from campuszero.runner.results.schema.summary import AsToday, Emissions, Information
from campuszero.runner.tracking.fields import settings_of

if TYPE_CHECKING:
    from campuszero.simulation.result import SimulationResult

_SMALLEST_SHOWN = 0.0005
"""MW or MWh."""
_Form = Callable[[Any], str]


def closing_summary(outcome: Outcome, config: Config) -> str:
    summary = outcome.summary
    assert summary is not None
    sections = [[_verdict(summary, config)]]
    if summary.diagnosis is not None:
        sections.append([summary.diagnosis.description])
    if summary.costs is not None:
        sections += [[f"The plan {summary.target}.", describe_scope(summary, settings_of(config))]] * bool(
            summary.target
        )
        sections.append(_costs(summary, outcome.instance))
    if summary.real_bills is not None:
        sections.append(_real_bills(summary.real_bills))
    if summary.emissions is not None:
        sections.append(_emissions(summary.emissions, outcome.instance))
    if summary.as_today is not None and summary.has_plan:
        sections.append(_against_today(summary.as_today))
    if outcome.units is not None:
        sections.append(_first_stage(outcome.instance, outcome.units))
        sections += [_closings(outcome.instance, outcome.units)] * bool(outcome.instance.closable)
    if summary.ranges is not None:
        sections.append(_ranges(summary.ranges, outcome.instance))
        sections += [_timings(summary.ranges, outcome.instance)] * bool(summary.ranges.timings)
    sections += money_sections(summary, outcome.instance)
    sections += outage_sections(summary, outcome.instance)
    if summary.risk is not None:
        sections.append(_safety(summary.risk))
    if summary.value_of_information is not None:
        sections.append(_information(summary.value_of_information))
    if outcome.simulation is not None:
        sections.append(_simulation(outcome.simulation, outcome.instance, config))
    if summary.simulation and (found := summary.simulation.unmet_episodes):
        calendar, is_history = Calendar(outcome.instance.site.start_year), config.simulation.name == "history"
        table = outages.episodes(found, calendar, is_history=is_history)
        sections.append(["The longest and the largest episodes of unmet demand:", *as_lines(table)])
    sections.append([f"The files are in {outcome.folder}"])
    return "\n\n".join("\n".join(lines) for lines in sections)


def _verdict(summary: Summary, config: Config) -> str:
    if summary.origin == "loaded":
        costs = "and so are its costs" if summary.costs else "but no solve vouches for its cost here"
        return f"The plan is that of {summary.source}, {costs}."
    if summary.status == "infeasible":
        return "No plan meets the target within the limits."
    limit = f"The time limit of {config.method.build().time_limit:,g} s was reached"
    stop = limit if summary.status == "time_limit" else "The solve was interrupted"
    if not summary.has_plan:
        cure = "Raise method.time_limit." if summary.status == "time_limit" else ""
        return f"{stop} before any plan was found. {cure}".rstrip()
    proof = "No lower bound on its cost is known yet."
    if summary.gap is not None:
        plans = (
            "No plan" if summary.bound_covers_all_tiers else "No plan in these ranges of the tariff's tiers"
        )
        proof = f"{plans} can cost less than {dollars(summary.lower_bound)} (gap {percent(summary.gap)})."
    if summary.status == "stalled":
        return f"Found a plan, but the method's arithmetic cannot prove method.gap on this campus. {proof}"
    if summary.status != "optimal":
        return f"{stop}. This is the best plan so far. {proof}"
    if summary.origin == "reused":
        return f"Reused a plan. {proof}"
    return f"Found a plan in {summary.seconds.total:,.1f} s. {proof}"


def _costs(summary: Summary, instance: Instance) -> list[str]:
    assert summary.costs is not None
    costs = summary.costs.in_order()
    parts = [(cost_item(part, costs).phrase, amount) for part, amount in costs.items()]
    horizon = instance.tree.years
    premium = ", with the premium for risk" if summary.costs["risk_premium"] else ""
    years = wording.count(horizon, "year")
    return [
        f"Expected cost over {years}, discounted{premium}: {dollars(summary.upper_bound)}",
        *columns([(words, dollars(amount)) for words, amount in parts if amount] or [("nothing", "")], "<>"),
    ]


def _real_bills(bills: RealBills) -> list[str]:
    costs = {"the plan": bills.plan, "carrying on as today": bills.as_today}
    costs |= {f"a year of today's {carrier}": billed for carrier, billed in bills.today.items()}
    rows = [
        (words, dollars(billed.modelled), dollars(billed.real), dollars(billed.difference))
        for words, billed in costs.items()
        if billed
    ]
    heading = "The tariff's tiers were simplified, so the same purchases were billed by the real ones too:"
    return [heading, *columns([("", "simplified", "real", "difference"), *rows], "<>>>")]


def _emissions(tonnes: Emissions, instance: Instance) -> list[str]:
    first, last = map(Calendar(instance.site.start_year).name, (1, instance.tree.years))
    rows = {first: tonnes.first_year, last: tonnes.final_year}
    rows |= {f"{last}, on the worst path": tonnes.final_year_worst} if len(instance.tree.leaves) > 1 else {}
    rows |= {"all years": tonnes.total} if last != first else {}
    rows |= {"offsets bought": tonnes.offsets} if round(tonnes.offsets) else {}
    credit = ", after the credit for exports" if instance.site.export_credit else ""
    return [
        f"Expected emissions of CO2{credit}:",
        *columns([(k, f"{round(t):,} t") for k, t in rows.items()], "<>"),
    ]


def _against_today(today: AsToday) -> list[str]:
    if today.extra_cost is None:
        return [f"There is no comparison with carrying on as today. {today.note}"]
    rows = [("the plan costs", _more_or_less(today.extra_cost))]
    if today.emissions is not None and today.tonnes_avoided is not None:
        now = today.emissions.first_year if today.actual_tonnes is None else today.actual_tonnes
        rows.append(("CO2 a year, today", f"{round(now):,} t"))
        rows.append(("CO2 avoided in all years", f"{round(today.tonnes_avoided):,} t"))
    if today.cost_per_tonne is not None:
        rows.append(("cost for each tonne", dollars(today.cost_per_tonne)))
    heading = f"Against carrying on as today, which costs {dollars(today.cost)}:"
    return [heading, *columns(rows, "<>"), *filter(None, [today.note])]


def _first_stage(instance: Instance, units: Floats) -> list[str]:
    calendar, rows = Calendar(instance.site.start_year), []
    for index in instance.node_year_range(0):
        for technology, count in zip(instance.technologies, instance.split(units)[0][index], strict=True):
            size, unit = nameplate(technology)
            if count * size >= _SMALLEST_SHOWN:
                is_whole = (
                    technology.integer and count % 1 == 0 and not isinstance(technology, Project | Retrofit)
                )
                whole = f"({count:,.0f} × {size:g} {unit})" if is_whole else ""
                amount = f"{count * size:,.{1 if count * size >= 1 else 3}f}"
                if isinstance(technology, Project) and count == 1:
                    amount, unit = "1", "project"
                rows.append((calendar.name(index + 1), technology.name, amount, unit, whole))
    stage = f"the first stage ({calendar.span(1, instance.tree.stage_lengths[0], ' to ')})"
    return [f"Build in {stage}:", *columns(rows, "<<><<")] if rows else [f"Build nothing in {stage}."]


def _in_likeliest(instance: Instance) -> str:
    return ", in the likeliest scenario" * (len(instance.tree.leaves) > 1)


def _closings(instance: Instance, units: Floats) -> list[str]:
    calendar, nodes = Calendar(instance.site.start_year), {one.node.number for one in instance.likeliest_path}
    rows = [
        (
            calendar.name(one.year),
            one.technology,
            f"{one.units:.3g}",
            dollars(one.cost),
            dollars(one.upkeep_saved),
        )
        for one in describe_closings(instance, units)
        if one.node in nodes and one.units >= _SMALLEST_SHOWN
    ]
    if not rows:
        return [f"Close nothing early{_in_likeliest(instance)}."]
    header = "from", "", "units", "cost", "upkeep saved"
    return [f"Close early{_in_likeliest(instance)}:", *columns([header, *rows], "<<>>>")]


def _timings(ranges: Ranges, instance: Instance) -> list[str]:
    calendar = Calendar(instance.site.start_year)
    sentences = [timing.in_words(one, calendar) for one in ranges.timings]
    sentences += map(timing.order_in_words, ranges.precedences)
    return [f"When such plans decide{_in_likeliest(instance)}:", *(f"  {one}" for one in sentences)]


def _ranges(ranges: Ranges, instance: Instance) -> list[str]:
    sizes, rows = (
        {t.name: nameplate(t) for t in instance.technologies},
        [("", "least", "planned", "most", "", "")],
    )
    for name, one in ranges.technologies.items():
        size, unit = sizes[name]
        least, planned, most = (
            "any" if n is None else f"{outwards(round(100 * n * size, 4)) / 100:,.2f}"
            for n, outwards in ((one.least, math.floor), (one.planned, round), (one.most, math.ceil))
        )
        rows.append((name, least, planned, most, unit, VERDICTS[one.verdict]))
    heading = f"What any plan within {100 * ranges.slack:g}% of the best orders in the first stage:"
    stopped = (
        [] if ranges.complete else ["The search was stopped, so some ranges are wider than they need be."]
    )
    return [heading, *columns(rows, "<>>><<"), *stopped]


def _safety(safety: Safety) -> list[str]:
    rows = [
        ("on average", _more_or_less(safety.extra_on_average)),
        (f"in the dearest {100 * (1 - safety.level):.3g}% of futures", _more_or_less(-safety.saved_in_tail)),
        ("at worst", _more_or_less(-safety.saved_at_worst)),
    ]
    heading = "Against a plan for the expected cost alone, this one costs:"
    return [heading, *columns(rows, "<>"), "A difference within the gap may be chance."]


def _more_or_less(difference: float) -> str:
    return f"{dollars(abs(difference))} {'less' if difference < 0 else 'more'}"


def _information(value: Information) -> list[str]:
    intervals = {
        "knowing which path will come": value.perfect_information,
        "planning for all paths, and not for their mean": value.stochastic_solution,
    }
    rows = [
        (words, f"{dollars(ends.lower)} to {dollars(ends.upper)}")
        for words, ends in intervals.items()
        if ends
    ]
    return ["What is saved by:", *columns(rows, "<<"), *filter(None, [value.note])]


def _simulation(simulation: SimulationResult, instance: Instance, config: Config) -> list[str]:
    is_history, forms = config.simulation.name == "history", _simulated_figures(simulation, instance)
    rows: list[tuple[str, ...]] = [("", "mean", "95% confidence", "95th percentile", "worst")]
    for metric, (words, form) in forms.items():
        estimate = simulation.summary[metric]
        interval = "-" if estimate.ci_low is None else f"{form(estimate.ci_low)} to {form(estimate.ci_high)}"
        rows.append((words, form(estimate.mean), interval, form(estimate.p95), form(estimate.worst)))
    runs = wording.count(simulation.replications, "recorded year" if is_history else "replication")
    lines = [f"Simulated in {runs}:", *columns(rows, "<>>>>")]
    if (over := simulation.summary.get("over_limit")) is not None:
        lines.append(f"The chance that some year passes its limit on CO2 is {100 * over.mean:.3g}%.")
    for name in (one.name for one in instance.site.constraints if f"miss_{one.name}" in simulation.summary):
        chance, worst = simulation.summary[f"breaks_{name}"].mean, simulation.summary[f"miss_{name}"].worst
        by = f", at worst by {worst:,.1f}" * (worst > 0)
        lines.append(f"The chance that some year breaks constraints.{name} is {100 * chance:.3g}%{by}.")
    if (plan := simulation.plan) is not None:
        lines.append(
            f"With full knowledge of its year, the plan costs {dollars(plan.operating_cost)} to operate, "
            f"and {dollars(plan.cost)} in all."
        )
    if is_history:
        rows = [("year", *(words for words, _ in forms.values()))]
        for index, label in enumerate(simulation.labels):
            rows.append(
                (label, *(form(simulation.by_replication[m][index]) for m, (_, form) in forms.items()))
            )
        lines += ["", *columns(rows, "<" + ">" * len(forms))]
    return lines


def _simulated_figures(simulation: SimulationResult, instance: Instance) -> dict[str, tuple[str, _Form]]:
    """By metric, for those that say something of this campus: its words, and how its values are shown."""
    found, last, tonnes = simulation.summary, instance.tree.years, "{:z,.0f} t".format
    forms: dict[str, tuple[str, _Form]] = {"purchase_cost": ("cost of purchases", dollars)}
    if "operating_cost" in found and not math.isclose(
        found["operating_cost"].mean, found["purchase_cost"].mean
    ):
        forms["operating_cost"] = "whole operating cost", dollars
    for carrier in instance.profiles.demand:
        if (
            carrier in instance.profiles.price
            and instance.site.purchase_share(carrier, last, last) < math.inf
        ):
            forms[f"shortfall_percent_{carrier}"] = f"{carrier} bought in the last year", "{:.3f}%".format
        if (unmet := found.get(f"unmet_mwh_{carrier}")) and unmet.worst >= _SMALLEST_SHOWN:
            forms[f"unmet_mwh_{carrier}"] = f"{carrier} unmet", "{:z,.3f} MWh".format
    for metric in (name for name, estimate in found.items() if estimate.worst >= _SMALLEST_SHOWN):
        for prefix, words in ("zone_unmet_mwh_", "{} unmet"), ("missed_mwh_", "{} not kept"):
            if metric.startswith(prefix):
                forms[metric] = words.format(in_words(metric.removeprefix(prefix))), "{:z,.3f} MWh".format
    for name in (instance.carriers[row] for row in instance.first_year.tariffs):
        forms[f"peak_mw_{name}"] = f"highest peak of {name}", "{:,.2f} MW".format
    forms[f"tonnes_year_{last}"] = "CO2 in the last year", tonnes
    forms["excess_tonnes"] = "CO2 over the limits", tonnes
    forms["offsets"] = "offsets bought", tonnes
    return {metric: form for metric, form in forms.items() if metric in found}
