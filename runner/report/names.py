"""What readers see in place of each name: its label, or else the name without its underscores."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from campuszero.model.campus.technology import branches_on_entering
from campuszero.model.campus.zone import Balance
from campuszero.model.common import CENTRE
from campuszero.runner.results.schema.details import AdvancementFacts, Inputs, OutlookFacts, TechnologyFacts


def spaced(name: str) -> str:
    return re.sub(r"(?<=[^\W_])_(?=[^\W_])", " ", name)


@dataclass(frozen=True)
class Names:
    """No two technologies read alike, nor do two carriers or two zones. What it lacks stays as it is."""

    technologies: Mapping[str, str] = field(default_factory=dict)
    """Also under the name that the copies of one share."""
    carriers: Mapping[str, str] = field(default_factory=dict)
    zones: Mapping[str, str] = field(default_factory=dict)
    series: Mapping[str, str] = field(default_factory=dict)
    branches: Mapping[int, str] = field(default_factory=dict)
    """By node: what came about on entering it."""
    scenarios: Mapping[int, str] = field(default_factory=dict)
    """By node: all that has come about so far."""
    spaces: bool = False
    """Whether any other name loses its underscores."""

    @classmethod
    def of(cls, inputs: Inputs) -> "Names":
        zones = _distinct({zone.name: zone.label for zone in inputs.zones})
        families = _distinct({unit.family: unit.label for unit in inputs.technologies})
        copies = {
            unit.name: f"{families[unit.family]} ({zones.get(unit.zone, unit.zone)})"
            for unit in inputs.technologies
            if unit.name != unit.family
        }
        makers: dict[str, dict[str, TechnologyFacts]] = {}
        for unit in inputs.technologies:
            if unit.kind == "generation" and unit.series:
                makers.setdefault(unit.series, {})[unit.family] = unit
        series = {
            name: first.label if not others else None
            for name, (first, *others) in ((name, own.values()) for name, own in makers.items())
        }
        branches, scenarios = _branches(inputs), dict[int | None, str]()
        for node in inputs.nodes:
            steps = scenarios.get(node.parent), branches[node.number]
            scenarios[node.number] = "; then ".join(filter(None, steps))
        return cls(
            families | copies,
            _distinct({name: facts.label for name, facts in inputs.carriers.items()}),
            zones,
            _distinct(series),
            branches,
            {node.number: scenarios[node.number] for node in inputs.nodes},
            spaces=True,
        )

    def technology(self, name: str) -> str:
        return self.technologies.get(name) or self.other(name)

    def carrier(self, name: str) -> str:
        return self.carriers.get(name) or self.other(name)

    def zone(self, name: str) -> str:
        return self.zones.get(name) or self.other(name)

    def source(self, series: str) -> str:
        """Of generation. A series that only one technology follows has that one's label."""
        return self.series.get(series) or self.other(series)

    def in_flow(self, kind: str, name: str) -> str:
        """Of the series or the technology that a `Flow` names."""
        return self.source(name) if kind == "generated" else self.technology(name)

    def supply(self, name: str) -> str:
        """Of what may be a technology or a carrier."""
        return self.technologies.get(name) or self.carrier(name)

    def other(self, name: str) -> str:
        return spaced(name) if self.spaces else name

    def balance(self, name: str) -> str:
        """Such as "heat in north", of `heat.north`."""
        carrier, zone = Balance.named(name)
        return self.carrier(carrier) + f" in {self.zone(zone)}" * (zone != CENTRE)

    def store(self, name: str, carrier: str) -> str:
        """Such as "heat in storage, north"."""
        own, *zone = name.split(".", 1)
        place = "storage" if own == carrier else self.technology(own)
        return ", ".join([f"{self.carrier(carrier)} in {place}", *map(self.zone, zone)])

    def role(self, unit: TechnologyFacts) -> str:
        return "contract" if unit.is_contract else _replaced(unit.role, self.carriers)

    def operation(self, unit: TechnologyFacts) -> str:
        return _replaced(unit.operation, {**(self.zones if unit.between else {}), **self.carriers})

    def within(self, sentence: str) -> str:
        """A stored one. A technology whose name could be an ordinary word keeps that name."""
        own = {name: label for name, label in self.technologies.items() if not name.isalpha()}
        return _replaced(sentence, own | dict(self.carriers))


AS_GIVEN = Names()
"""For the console, whose reader types the names."""


def _distinct(labels: Mapping[str, str | None]) -> dict[str, str]:
    """A YAML anchor easily gives two things one label. Each then has its name too."""
    shown = {name: label or spaced(name) for name, label in labels.items()}
    counts = Counter(text.casefold() for text in shown.values())
    return {name: text + f" ({name})" * (counts[text.casefold()] > 1) for name, text in shown.items()}


def _replaced(text: str, labels: Mapping[str, str]) -> str:
    """Whole names, but not those that are a part of a key."""
    names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
    return re.sub(rf"(?<![\w.])({names})(?![\w=]|\.\w)", lambda m: labels[m[0]], text) if labels else text


def _branches(inputs: Inputs) -> dict[int, str]:
    """A stored label has only each fork's initial, or only its branch."""
    past = len(inputs.replanned.branches) - 1 if inputs.replanned else 0
    every: list[AdvancementFacts | OutlookFacts] = [*inputs.advancements, *inputs.outlooks]
    choices = [fork for fork in every if len(fork.branches) > 1]

    def label(taken: Iterable[str]) -> str:
        return "".join(name[0] for name in taken) if inputs.labels_are_initials else "/".join(taken)

    meanings: dict[tuple[int, str], str] = {}
    for stage in range(1, inputs.stages):
        forks = [fork for fork in choices if branches_on_entering(fork.stages, past + stage + 1)]
        for taken in itertools.product(*([branch.name for branch in fork.branches] for fork in forks)):
            pairs = (f"{fork.name} {name}" for fork, name in zip(forks, taken, strict=True))
            meanings[stage, label(taken)] = ", ".join(pairs)

    return {node.number: spaced(meanings.get((node.stage, node.label), node.label)) for node in inputs.nodes}
