"""What follows from declaring a key: the schema, the JSON Schema, the cache and the fast paths."""

import json
import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Annotated

import pytest
import yaml
from jsonschema import Draft7Validator
from pydantic import ValidationError

from campuszero.data.options import Options
from campuszero.model.campus.paper import beyond_the_paper
from campuszero.model.campus.site import Site
from campuszero.model.keys import Key, Limit
from campuszero.runner.cli import main
from campuszero.runner.config.declared import values_for, with_keys_of
from campuszero.runner.config.reference import entries, json_schema
from campuszero.runner.steps.cache import digest
from tests.instances import random_instance

CONF = Path(__file__).parents[3] / "conf"
VALIDATOR = Draft7Validator(json_schema())


@dataclass(frozen=True, kw_only=True)
class Later(Site):
    ramp: Annotated[float, Key("A later key.", "MW", accepts=Limit, null=math.inf)] = math.inf


Later.__name__ = "Site"


def test_a_new_key_is_checked_documented_and_built():
    @with_keys_of(Later)
    class Section(Options):
        pass

    needed = {entry.name: entry.default for entry in entries(Section) if entry.field.is_required()}
    assert ("ramp", "A later key.", "MW", None) in [
        (e.name, e.meaning, e.unit, e.default) for e in entries(Section)
    ]
    assert [values_for(Later, Section(**needed, ramp=ramp))["ramp"] for ramp in (None, 3)] == [math.inf, 3]
    with pytest.raises(ValidationError, match="ramp"):
        Section(**needed, ramp=-1)


def test_a_new_key_changes_nothing_until_it_is_used_and_then_leaves_the_fast_path():
    instance = random_instance(0)
    unused = Later(**{field.name: getattr(instance.site, field.name) for field in fields(Site)})
    for site, keys in (unused, []), (replace(unused, ramp=3.0), ["site.ramp"]):
        assert beyond_the_paper(site, instance.technologies, instance.profiles) == keys
        assert (digest(site) == digest(instance.site)) is not bool(keys)


def test_init_hooks_up_a_schema_that_takes_its_own_files(tmp_path):
    assert main(["--init", str(tmp_path)]) == 0
    for name in "site.yaml", "technologies.yaml":
        text = (tmp_path / name).read_text(encoding="utf-8")
        schema = json.loads((tmp_path / text.splitlines()[1].partition("$schema=")[2]).read_text())
        Draft7Validator.check_schema(schema)
        Draft7Validator(schema).validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "path",
    [
        CONF / "config.yaml",
        *(
            path
            for group in ("site", "technologies", "experiment")
            for path in sorted((CONF / group).iterdir())
        ),
    ],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_the_schema_takes_the_packaged_files(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("text", "is_valid"),
    [
        ("site: {price: 0.1, final_purchase_share: 0.02, interim_purchase_share: {8: 0.5}}", True),
        ("site: {demand_charge: {electricity: 9}, budget: {1: 20e6, 6: null}}", True),
        ("site: {series: {heat: {meter: Library, missing: [Bad, -999]}}}", True),
        ("{technologies: {wind: null, battery: {cost: 1}}, robustness: {years: [2009]}}", True),
        ("site: {budgte: 1}", False),
        ("site: {budget: -1}", False),
        ("site: {budget: {first: 1}}", False),
        ("site: {demand_growth: 3}", False),
        ("technologies: {own: {kind: storage, series: solar}}", False),
        ("technologies: {own: {kind: boiler}}", False),
        ("technologies: {own: {lifetime: 2.5}}", False),
        ("resolution: 5h", False),
    ],
)
def test_the_schema_tells_right_from_wrong(text, is_valid):
    assert VALIDATOR.is_valid(json.loads(json.dumps(yaml.safe_load(text)))) is is_valid
