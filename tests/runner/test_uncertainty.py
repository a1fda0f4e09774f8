"""The keys of outlooks, risk and recorded years, from the command line to the instance."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from campuszero import runner
from campuszero.data import district
from campuszero.data.options import Reading
from campuszero.data.settings import Remarks
from campuszero.data.weather.recorded import read_recorded
from campuszero.errors import ConfigError, InputError
from campuszero.model.scenarios.risk import Risk
from campuszero.runner.cli import main
from campuszero.runner.steps.cache import digest
from tests.instances import random_instance
from tests.networks import with_outlook, with_recorded
from tests.runner.harness import TINY, config_of, rows_of, tracked_runs
from tests.runner.test_projects import inputs_of

pytestmark = pytest.mark.usefixtures("workplace")

OUTLOOK = (
    "outlook.market.branches={calm:{probability:0.7},"
    "tight:{probability:0.3,price:{electricity:2,heat:3},demand:{heat:1.2}}}"
)
TIGHT = "outlook.market.branches.tight"
CERTAIN = [f"technologies.{name}.advancement=null" for name in ("solar_6mw", "solar_12mw", "battery")]
YEARS = "site.years.solar.file=years.csv"


@cache
def sun():
    return inputs_of().read.series["solar"]


@pytest.fixture
def solar(workplace):
    nominal = sun()
    pd.DataFrame({"2001": 0.9 * nominal, "2002": 0.8 * nominal, "2003": nominal}).to_csv(
        "years.csv", index=False
    )


@pytest.mark.usefixtures("solar")
@pytest.mark.parametrize(
    ("overrides", "shares"),
    [
        ([YEARS, "robustness.years=all"], {"2001": 0.9, "2002": 0.8, "2003": 1}),
        ([YEARS, "robustness.years=[2003,2001,2003]"], {"2001": 0.9, "2003": 1}),
        (["simulation.years.solar.file=years.csv", "robustness.years=2002"], {"2002": 0.8}),
        ([YEARS, "robustness.years=null"], {}),
    ],
)
def test_the_chosen_years_come_at_the_runs_resolution(overrides, shares):
    instance = inputs_of(*overrides).instance
    assert list(instance.recorded) == list(shares)
    for label, share in shares.items():
        year = instance.in_recorded_year(label).profiles
        assert year.output["solar"] == pytest.approx(share * instance.profiles.output["solar"])
        assert np.array_equal(year.demand["heat"], instance.profiles.demand["heat"])


@pytest.mark.usefixtures("solar")
def test_a_plan_for_some_years_is_replayed_on_all():
    inputs = inputs_of(YEARS, "robustness.years=[2001]", "simulation=history")
    assert (list(inputs.instance.recorded), list(inputs.years)) == (["2001"], ["2001", "2002", "2003"])
    assert inputs.known_years == tuple(inputs.years)
    with pytest.raises(InputError, match="names 1999, and the recorded years are 2001, 2002, 2003"):
        inputs_of(YEARS, "robustness.years=[2001,1999]")


def test_a_typical_year_is_called_after_its_file():
    weather = district.files()["weather.csv"]
    assert list(read_recorded([weather], Reading(), Remarks())) == [weather.stem]


def test_outlooks_risk_and_years_reach_the_caches_key():
    plain = random_instance(0, steps=6)
    variants = [feature(plain, seed) for feature in (with_outlook, with_recorded) for seed in (0, 1)]
    variants += [plain, *(replace(plain, risk=Risk(0.5, level)) for level in (0.5, 0.9))]
    assert len(set(map(digest, variants))) == len(variants)


@pytest.mark.slow
@pytest.mark.usefixtures("solar")
def test_each_key_makes_another_problem():
    variants = (
        *([], [OUTLOOK], [OUTLOOK, f"{TIGHT}.price.heat=4"], [OUTLOOK, "outlook.market.years=2"]),
        *(["risk.weight=0.5"], ["risk.weight=0.5", "risk.level=0.5"]),
        *([YEARS, "robustness.years=2001"], [YEARS, "robustness.years=2002"]),
    )
    assert len({digest(inputs_of("tree.stages=2", *keys).instance) for keys in variants}) == len(variants)


@pytest.mark.usefixtures("solar")
@pytest.mark.slow
def test_a_sweep_goes_through_the_new_keys_and_logs_them():
    keys = *CERTAIN, OUTLOOK, YEARS, "robustness.years=2001", "risk.weight=0,0.5"
    keys += "analysis=[ranges,value_of_information]", "~technologies.trough", "~technologies.solar_12mw"
    assert main(["-m", *TINY, "tree.stages=2", "tree.years_per_stage=1", *keys, "hydra.sweep.dir=here"]) == 0
    neutral, averse = (float(row["costs.risk_premium"]) for row in rows_of("here/summary.csv"))
    assert neutral == 0 < averse
    _, (_, _, run) = tracked_runs()
    assert run.data.metrics["costs.risk_premium"] == averse
    logged = [run.data.params[key] for key in ("risk.weight", "robustness.years", f"{TIGHT}.price.heat")]
    assert logged == ["0.5", '["2001"]', "3"]
    answers = "recorded_years.held", "risk.saved_at_worst", "ranges.technologies.wind.most"
    for name in (*answers, "value_of_information.perfect_information.upper"):
        assert run.data.metrics[name] == float(rows_of("here/summary.csv")[1][name])


@pytest.mark.parametrize(
    ("analysis", "analyses"),
    [
        ("none", ()),
        ("ranges", ("ranges",)),
        ("[ranges,value_of_information]", ("ranges", "value_of_information")),
    ],
)
def test_analyses_combine(analysis, analyses):
    assert config_of(f"analysis={analysis}").analyses == analyses


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([OUTLOOK, f"{TIGHT}.probability=0.2"], "outlook.market has branch probabilities that add up to 0.9"),
        ([OUTLOOK, f"{TIGHT}.price.electricty=2"], "names 'electricty'.* Did you mean electricity"),
        ([OUTLOOK, f"{TIGHT}.emission_factor.heat=2"], "'heat', which has no emission factor"),
        ([OUTLOOK, f"{TIGHT}.demand.heat=0"], "tight.demand.heat must be greater than 0"),
        ([OUTLOOK, f"{TIGHT}.price=2"], "tight.price holds keys of its own"),
        ([OUTLOOK, "tree.stages=6"], "8 branches at each node"),
        (["risk.weight=1.5"], "risk.weight must be less than or equal to 1"),
        (["risk.level=1"], "risk.level must be less than 1"),
        (["robustness.years=all"], "robustness.years chooses among the recorded years of site.years"),
        ([YEARS, "robustness.years=true"], "robustness.years takes all, or a list"),
        (["analysis=[ranges,range]"], "analysis.1 must be"),
        (["analysis=ranges", "plan=old"], "analysis=ranges needs a solve"),
        (["ranges.slack=2"], "ranges.slack must be less than or equal to 1"),
    ],
)
def test_bad_values_are_refused_by_name(overrides, message):
    with pytest.raises(ConfigError, match=message):
        config_of(*TINY, *overrides)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["extensive", "year_benders"])
@pytest.mark.parametrize(
    ("overrides", "optimum"),
    [
        ([OUTLOOK], 265_524_414),
        ([OUTLOOK, "risk.weight=0.5", "risk.level=0.9"], 277_033_713),
        (["site.budget=150e6", "robustness.years=[2009,2014,2022]"], 363_240_630),
    ],
    ids=["outlook", "risk", "three_years"],
)
def test_the_bounds_bracket_what_a_literal_form_found(cases_dir, metu_dir, method, overrides, optimum):
    folder, book = cases_dir / "paper", Path(metu_dir, "workbooks", "Robust Subterm Data.xlsx")
    outcome = runner.run(
        [
            *(
                f"site={folder}/site.yaml",
                f"technologies={folder}/technologies.yaml",
                f"site.data_dir={folder}",
            ),
            f"site.years.solar={{file:'{book}',sheet:solar,clip_negative:true}}",
            f"site.years.wind={{file:'{book}',sheet:wind}}",
            *("tree.stages=2", "tree.years_per_stage=2", "resolution=24h", "site.budget=100e6", *overrides),
            *(f"method={method}", "method.relax=true", "method.gap=1e-5"),
            *("tracking=none", "report=false", "parallel.workers=1"),
        ]
    )
    assert outcome.lower_bound * (1 - 2e-6) <= optimum <= outcome.upper_bound * (1 + 2e-6)
    assert outcome.gap <= 1e-5
