"""Writes what follows from the code: the defaults in conf/, and three pages of the reference.

    python docs/generate.py

A test fails while any of these files is out of date.
"""

import inspect
import re
import textwrap
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import campuszero
from campuszero.data import options
from campuszero.data.catalogue import catalogue
from campuszero.model.campus.zone import Zone
from campuszero.model.cost_items import COST_ITEMS
from campuszero.model.keys import UNSET
from campuszero.runner.config import groups, technologies, uncertainty
from campuszero.runner.config.constraints import ConstraintConfig
from campuszero.runner.config.outages import OutageConfig, SurvivalConfig
from campuszero.runner.config.reference import Entry, entries
from campuszero.runner.config.replan import ReplanConfig
from campuszero.runner.config.schema import ClusteringConfig, Config
from campuszero.runner.config.site import InterestRates, SiteConfig
from campuszero.runner.config.tree import NodeConfig, TreeConfig
from campuszero.runner.config.zones import ZoneConfig
from campuszero.runner.console import catalogue as listed

ROOT = Path(__file__).parents[1]
MARK = "# From here on, docs/generate.py writes this file from the declarations of the keys.\n"
NOTICE = "<!-- Written by docs/generate.py. Change the code, and run `make docs`. -->"

SECTIONS = {
    "tree": TreeConfig,
    "method": groups.PlainMethod,
    "risk": uncertainty.RiskConfig,
    "robustness": uncertainty.RobustnessConfig,
    "clustering": ClusteringConfig,
    "ranges": uncertainty.RangesConfig,
    "survival": SurvivalConfig,
    "replan": ReplanConfig,
}
KINDS = (
    *(technologies.GeneratorConfig, technologies.StorageConfig, technologies.HeatTransferConfig),
    *(technologies.ConversionConfig, technologies.ProjectConfig),
    *(technologies.LinkConfig, technologies.RetrofitConfig),
)


def as_yaml(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {as_yaml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, float):
        return f"{value / 1e6:g}e6" if value >= 1e6 else f"{value:g}".replace("e-0", "e-")
    return str(value)


def yaml_lines(section: type[BaseModel], indent: str = "", without: Container[str] = ()) -> Iterator[str]:
    for entry in (one for one in entries(section) if one.key and one.name not in without):
        comment = entry.meaning.replace("`", "") + (f" [{entry.unit}]" if entry.unit else "")
        yield from textwrap.wrap(comment, 110, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")
        yield f"{indent}{entry.name}: {as_yaml(entry.default)}"


def defaults() -> dict[str, list[str]]:
    """By file in conf/."""
    root = []
    for name, section in {"site": SiteConfig, **SECTIONS}.items():
        root += [f"{name}:", *yaml_lines(section, "  "), ""]
    return {
        "config": [*root, *yaml_lines(Config)],
        "method/algorithm1": [*yaml_lines(groups.PathMethod, without=groups.PlainMethod.model_fields)],
        "simulation/monte_carlo": [*yaml_lines(groups.MonteCarlo, without=["years"])],
        "simulation/history": [*yaml_lines(groups.History)],
        "parallel/local": [*yaml_lines(groups.LocalParallel)],
        "parallel/dask": [*yaml_lines(groups.DaskParallel, without=groups.LocalParallel.model_fields)],
        "tracking/mlflow": [*yaml_lines(groups.MlflowTracking)],
    }


def table(section: type[BaseModel], prefix: str = "", without: Container[str] = ()) -> str:
    def row(entry: Entry) -> str:
        default = "needed" if entry.default is UNSET else f"`{as_yaml(entry.default)}`"
        name = f"`{prefix}{entry.name}`" + (", by carrier" if entry.key and entry.key.by_carrier else "")
        literals = re.findall(r"Literal\[(.*?)\]", repr(entry.field.annotation))
        choices = ", ".join(f"`{one}`" for one in dict.fromkeys(re.findall(r"'(.*?)'", " ".join(literals))))
        meaning = f"{entry.meaning} One of {choices}." if "`, `" in choices else entry.meaning
        return f"| {name} | {default} | {entry.unit} | {meaning} |"

    rows = [row(entry) for entry in entries(section) if entry.meaning and entry.name not in without]
    return "\n".join(["| Key | Default | Unit | Meaning |", "| --- | --- | --- | --- |", *rows])


def summary(owner: Any) -> str:
    return " ".join((inspect.getdoc(owner) or "").split())


def keys_page() -> Iterator[str]:
    shared, files = technologies.ProjectConfig, {*options.Sources.model_fields}
    yield from ("# Configuration keys", NOTICE)
    yield (
        "Every key, for [the command](command.md) and for [`campuszero.load`](python.md#load). Years count "
        "from 1. A key that goes **by year** takes one value, or values such as `{6: 45000, 15: 0}`, each of "
        "which holds until the next. One that goes **by carrier** takes values such as "
        "`{electricity: 0.05}`, or one of them as `site.KEY.electricity=0.05`."
    )
    yield from (
        "## Site",
        "Under `site`. `site=example`, `site=district` and `site=steam` ship with campuszero.",
    )
    yield from (table(SiteConfig, without=files), table(InterestRates, "discount_factor."))
    yield from ("## Zones", f"Under `site.zones.NAME`. {summary(Zone)}", table(ZoneConfig))
    yield "## Technologies"
    yield (
        "Under `technologies.NAME`, which describes one unit. `kind` is needed, and is one of those below. "
        "`technologies.NAME=null` removes an entry. The default entries are the paper's."
    )
    yield table(shared)
    for kind in KINDS:
        yield from (f"### `kind: {kind.builds.kind}`", summary(kind.builds))
        yield from [table(kind, without=shared.model_fields)] * (kind is not shared)
    for name, section, branch in (
        ("advancement", technologies.AdvancementConfig, technologies.BranchConfig),
        ("outlook", uncertainty.OutlookConfig, uncertainty.ProspectConfig),
    ):
        yield from (f"## {name.title()}", f"Under `{name}.NAME`. {summary(section)}")
        yield from (table(section), table(branch, "branches.NAME."))
    yield from ("## A tree by hand", "Under `tree.nodes.NAME`. The multipliers apply to the parent's values.")
    yield table(NodeConfig)
    yield from ("## Constraints", f"Under `constraints.NAME`. {summary(ConstraintConfig)}")
    yield table(ConstraintConfig)
    yield from ("## Outages", f"Under `outages.NAME`. {summary(OutageConfig)}", table(OutageConfig))
    yield "## The solve"
    yield (
        "`method` is `year_benders`, `extensive` or one of the paper's methods. `method._target_` names "
        "[your own](../how-to/own_method.md), and `method.variant_of` the built-in one that runs under a new "
        "name. `tree` is `small`, `paper` or `deep`."
    )
    yield "\n".join(
        [table(Config, without=["outlook", "constraints", "outages"])]
        + [table(section, f"{name}.").split("\n", 2)[2] for name, section in SECTIONS.items()]
    )
    yield "### The paper's methods"
    yield "For `algorithm1`, `algorithm1_no_vi`, `algorithm1_single_phase` and `classical_benders`."
    yield table(groups.PathMethod, "method.", groups.PlainMethod.model_fields)
    yield from ("## Simulation", "`simulation` is `none`, `monte_carlo` or `history`.")
    yield from (table(groups.History, "simulation."), "`monte_carlo` also has these.")
    yield table(groups.MonteCarlo, "simulation.", groups.History.model_fields)
    yield "## Cores and tracking"
    yield "`parallel` is `local` or `dask`, which alone has an address. `tracking` is `mlflow` or `none`."
    yield from (table(groups.DaskParallel, "parallel."), table(groups.MlflowTracking, "tracking."))
    yield from ("## Input files", "Under `site`. [Input files](inputs.md) has the rules.")
    yield table(SiteConfig, without={*SiteConfig.model_fields} - files)
    yield from (
        "### For every table",
        "Under `site.reading`. All but the last two may also stand under a series.",
    )
    yield table(options.Reading)
    yield from (
        "### For one series",
        "Under `site.series.NAME`, and without the last five under `site.years.NAME`.",
    )
    yield table(options.Series, without=options.Format.model_fields)
    yield from ("### Weather", "Under `site.weather`.", table(options.Weather))
    for name in ("solar", "wind", "trough", "cop"):
        model = type(getattr(options.Weather(), name))
        yield from (summary(model), table(model, f"{name}."))
    yield from (
        "## Parts of the cost",
        "`costs` in the results has these, and the purchases of each carrier.",
    )
    rows = (f"| `{name}` | {item.meaning} |" for name, item in COST_ITEMS.items())
    yield "\n".join(["| Name | What it holds |", "| --- | --- |", *rows])


def docstring(owner: Any) -> Iterator[str]:
    """From NumPy's style to Markdown."""
    text, *sections = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(owner) or "")
    yield text.strip()
    for heading, body in zip(sections[::2], sections[1::2], strict=True):
        if heading == "Examples":
            yield f"```pycon\n{body.strip()}\n```"
            continue
        items = (item.split("\n", 1) for item in re.split(r"\n(?=\S)", body.strip()))
        rows = (f"| `{name.split(' : ')[0]}` | {' '.join(meaning.split())} |" for name, meaning in items)
        yield "\n".join([f"| {heading} | |", "| --- | --- |", *rows])


def call(name: str, function: Any) -> str:
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
    return f"{name}{bare}".replace("'", '"')  # as ruff formats it


def python_page() -> Iterator[str]:
    yield from ("# Python interface", NOTICE, *docstring(campuszero))
    for name in campuszero.__all__:
        offered = getattr(campuszero, name)
        yield f"## {name}"
        if inspect.isfunction(offered):
            yield f"```python\ncampuszero.{call(name, offered)}\n```"
        yield from docstring(offered)
        if not inspect.isclass(offered) or issubclass(offered, Exception):
            continue
        members = {
            key: member
            for base in offered.__mro__[:-1]
            for key, member in vars(base).items()
            if key[0] != "_"
        }
        values = [
            f"| `{key}` | {summary(one)} |" for key, one in members.items() if isinstance(one, property)
        ]
        if name == "Figures":
            values = [f"| `{key}()` | {summary(one)} |" for key, one in members.items()]
        yield from ["\n".join(["| Attributes | |", "| --- | --- |", *values])] * bool(values)
        for key, member in members.items():
            if inspect.isfunction(member) and name != "Figures":
                yield from (f"### {name}.{key}", f"```python\n{call(key, member)}\n```", *docstring(member))


def catalogue_page() -> Iterator[str]:
    def markdown(rows: list[list[str]]) -> str:
        body = ([f"`{first}`", *others] for first, *others in rows[1:])
        return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *body))

    yield from ("# The catalogue", NOTICE)
    yield (
        f"Published costs for [`from`](../how-to/any_campus.md#technologies-from-the-catalogue), in "
        f"{catalogue().money.year} dollars for one unit. `campuszero --catalogue` prints this table, and "
        "`campuszero --catalogue ENTRY` the figures of one entry. They are no quotes: put in your own before "
        "you decide."
    )
    yield markdown(listed.overview())
    yield (
        "The plan uses each figure's value, and not its range. Sizes that an entry sets are a choice, and "
        "prices follow them in proportion, or by band. Years are rounded up. Only solar takes `area`. The "
        "electricity for the pumps of boilers, tanks and pipes is left out. Work on buildings has no entry."
    )
    yield from ("## Sources", markdown(listed.sources()), listed.conversion())
    yield (
        "Danish prices get no surcharge for another country, or for building on a campus in use. "
        "`site=district` and `site=steam` assume one of about 40% for heat pumps, boilers and tanks, as "
        "`cost_factor: 1.4` does. They also take solar and batteries from the Danish figures, where the "
        "catalogue has American ones."
    )
    yield "## Advancements"
    yield (
        "**The probabilities are assumed:** no source gives any. Slow, medium and fast are the Baseline's "
        "conservative, moderate and advanced scenarios. A branch that is taken for ten years leads from the "
        "medium cost of 2025 to its scenario's cost of 2035. Later stages go on at that rate, although the "
        "sources' costs then fall more slowly. An advancement of two technologies takes their geometric mean."
    )
    yield markdown(listed.advancements())
    yield "## Entries"
    for name, entry in catalogue().technologies.items():
        yield from (f"### `{name}`", f"{entry.about} {listed.summary(name)}", markdown(listed.figures(name)))


def generated() -> dict[Path, str]:
    files = {
        ROOT / "docs" / "reference" / "keys.md": "\n\n".join(keys_page()) + "\n",
        ROOT / "docs" / "reference" / "python.md": "\n\n".join(python_page()) + "\n",
        ROOT / "docs" / "reference" / "catalogue.md": "\n\n".join(catalogue_page()) + "\n",
    }
    for name, lines in defaults().items():
        path = ROOT / "conf" / f"{name}.yaml"
        files[path] = path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
