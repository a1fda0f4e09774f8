"""A campus and its settings, read and checked."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from campuszero._views import view
from campuszero.data.files.parquet import as_parquet
from campuszero.errors import ConfigError, InputError
from campuszero.runner.config.compose import quietly_resolved
from campuszero.runner.config.groups import History
from campuszero.runner.config.schema import Config, validate
from campuszero.runner.config.stored import without_chosen
from campuszero.runner.config.words import Settings, as_overrides, with_files_in
from campuszero.runner.inputs import Inputs, Memo, load_inputs
from campuszero.runner.results.describe.target import describe_target
from campuszero.runner.tracking.fields import settings_of


def load(settings: Settings = (), *, series: pd.DataFrame | None = None) -> Study:
    """Read and check a campus and its settings. Without any, it is the example campus.

    Parameters
    ----------
    settings : dict, list of str or str
        Values by key, such as `{"site": "district", "site.budget": 25e6}`. Or overrides as on the command
        line, in a list or in one string. File names start from the working folder.
    series : pandas.DataFrame, optional
        A year of values, with a column for each series that it gives: demand and generation in kWh, prices
        in $/kWh, or in a unit that the header names, as in `heat (MMBtu)`. With a time index it may be finer
        than hourly, or by day or month. It is checked and repaired as a file is, and comes before the files
        of the settings.

    Returns
    -------
    Study
        What was read. Its `notes` and `warnings` say what was repaired or assumed.

    Raises
    ------
    ConfigError
        A key is unknown, or its value is impossible.
    InputError
        A file or `series` cannot be used.
    ModelError
        The inputs contradict each other.

    Examples
    --------
    >>> import campuszero as cz
    >>> study = cz.load({"site": "district", "resolution": "4h"})
    >>> list(study.series.columns)
    ['electricity', 'heat', 'cooling', 'solar', 'cop']
    >>> colder = cz.load("site=district", series=study.series[["heat"]] * 1.1)
    >>> round(float(colder.series.heat.sum() / study.series.heat.sum()), 3)
    1.1
    """
    folder = Path.cwd()
    return Recipe(tuple(with_files_in(folder, as_overrides(settings))), folder, Memo(_table(series))).study()


def _table(series: pd.DataFrame | None) -> bytes | None:
    if series is not None and not isinstance(series, pd.DataFrame):
        raise InputError(
            f"series= takes a pandas DataFrame, not a {type(series).__name__}. For a file, set site.profiles."
        )
    return None if series is None else as_parquet(series, "series=")


@dataclasses.dataclass(frozen=True)
class Recipe:
    """All that is needed to make a study again, with other settings."""

    overrides: tuple[str, ...]
    folder: Path
    """Where relative file names start."""
    memo: Memo
    stored: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The settings of an earlier run, on which the overrides build."""

    def study(self) -> Study:
        values, warnings = quietly_resolved(self.overrides, without_chosen(self.stored, self.overrides))
        config = validate(values)
        # The working folder may change before the study is planned, or simulated.
        site = config.site.model_copy(update={"data_dir": self.folder / config.site.locate(Path())})
        plan = config.plan and self.folder / config.plan.expanduser()
        return self.study_of(config.model_copy(update={"site": site, "plan": plan}), warnings)

    def study_of(self, config: Config, warnings: list[str]) -> Study:
        inputs, notes = load_inputs(config, self.memo), []
        given = {re.split("[=./]", override.lstrip("+~"))[0] for override in self.overrides}
        asked = {"tracking": config.tracking.name != "none", "check": config.check, "reuse": config.reuse}
        if unused := [
            key
            for key, is_on in (asked | {"export": config.export, "cache_dir": True, "hydra": True}).items()
            if is_on and key in given
        ]:
            notes.append(f"These keys bear only on the command and on campuszero.run: {', '.join(unused)}.")
        inputs = dataclasses.replace(
            inputs, notes=(*inputs.notes, *notes), warnings=(*inputs.warnings, *warnings)
        )
        return Study(self, config, inputs, warnings)


class Study:
    """A campus and its settings, as `load` has read them. It never changes: `replace` makes another."""

    def __init__(self, recipe: Recipe, config: Config, inputs: Inputs, yaml_warnings: list[str]) -> None:
        self._recipe, self._config, self._inputs, self._yaml_warnings = recipe, config, inputs, yaml_warnings

    def replace(self, settings: Settings = (), *, series: pd.DataFrame | None = None) -> Study:
        """A new study with some settings changed, as if they followed the others on the command line.

        So a mapping is merged into the one that it overrides. To replace it whole, put the key `"~KEY"`
        before it. Series that were read already are not read again: after editing their files, call `load`.

        Parameters
        ----------
        settings : dict, list of str or str
            As for `load`. File names start from the folder in which the first study was loaded.
        series : pandas.DataFrame, optional
            As for `load`. It takes the place of any DataFrame that was given before.

        Examples
        --------
        >>> import campuszero as cz
        >>> study = cz.load()
        >>> richer = study.replace({"site.budget": {1: 20e6, 6: 30e6}})
        >>> study.settings["site"]["budget"], richer.settings["site"]["budget"]
        (20000000.0, {'1': 20000000.0, '6': 30000000.0})
        """
        recipe = self._recipe
        overrides = (*recipe.overrides, *with_files_in(recipe.folder, as_overrides(settings)))
        memo = recipe.memo if series is None else Memo(_table(series))
        return dataclasses.replace(recipe, overrides=overrides, memo=memo).study()

    def _simulated_with(self, keys: Mapping[str, Any]) -> Study:
        """With these keys of `simulation`. Monte Carlo is chosen, unless the study or `name` says
        otherwise.
        """
        own = self._config.simulation.model_dump(exclude_unset=True)
        name = keys.get("name", own["name"].replace("none", "monte_carlo"))
        if name == "none":
            raise ConfigError("simulate() takes the name monte_carlo or history, not none.")
        if name == "history":
            own = {key: value for key, value in own.items() if key in History.model_fields}
        values = self._config.model_dump(exclude_unset=True) | {"simulation": {**own, **keys, "name": name}}
        return self._recipe.study_of(validate(values), self._yaml_warnings)

    @property
    def series(self) -> pd.DataFrame:
        """The hourly series in use, from 1 January in standard time: kWh, $/kWh, kg/kWh or a ratio."""
        return pd.DataFrame(dict(self._inputs.read.series), copy=True).rename_axis("hour")

    @property
    def tree(self) -> pd.DataFrame:
        """The scenario tree, with a row for each `node`: its `parent`, `stage` (from 1), `first_year`,
        `last_year`, `branch`, `probability`, the technologies that are `unavailable`, and for each
        technology the multipliers `NAME_cost` and `NAME_efficiency` against the first stage.
        """
        tree = self._inputs.instance.tree
        rows = [
            {
                "node": node.number,
                "parent": None if node.parent is None else tree.nodes[node.parent].number,
                "stage": node.stage + 1,
                "first_year": tree.years_of(node)[0],
                "last_year": tree.years_of(node)[-1],
                "branch": tree.path_label(node),
                "probability": node.probability,
                "unavailable": ", ".join(node.unavailable),
                **{f"{name}_cost": factor for name, factor in node.cost.items()},
                **{f"{name}_efficiency": factor for name, factor in node.efficiency.items()},
            }
            for node in tree.nodes
        ]
        return pd.DataFrame(rows).astype({"parent": "Int64"})

    @property
    def settings(self) -> dict[str, Any]:
        """The settings in force, as nested dicts of plain values."""
        return settings_of(self._config)

    @property
    def notes(self) -> list[str]:
        """Every repair, conversion and assumption that reading the inputs took."""
        return list(self._inputs.notes)

    @property
    def warnings(self) -> list[str]:
        """What was taken as it stands, but may be a mistake."""
        return list(self._inputs.warnings)

    def _size(self) -> str:
        tree = self._inputs.instance.tree
        return f"{tree.years} years, {len(tree.leaves):,} paths, steps of {self._config.step_hours} h"

    def __repr__(self) -> str:
        return f"<Study: {self._size()}; warnings: {len(self.warnings)}>"

    def _repr_html_(self) -> str:
        inputs, demand = self._inputs, pd.DataFrame(self._inputs.hourly.by_carrier)
        facts = {
            "Size": self._size(),
            "Technologies": ", ".join(technology.name for technology in inputs.instance.technologies),
            "Target": f"The plan {describe_target(inputs.facts)}.",
        }
        table = pd.DataFrame({"MWh a year": demand.sum(), "peak MW": demand.max()})
        return view("Study", facts, table.rename_axis("demand").reset_index(), self.warnings)
