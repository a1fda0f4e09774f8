"""The section `outages`."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import BeforeValidator

from campuszero.data.options import Options
from campuszero.errors import did_you_mean
from campuszero.model.campus.outage import MOST_WINDOWS, Outage
from campuszero.model.campus.technology import Conversion, Project, Storage, Technology
from campuszero.model.keys import Key, Year
from campuszero.runner.config.carriers import Network
from campuszero.runner.config.declared import values_for, with_keys_of


@with_keys_of(Outage)
class OutageConfig(Options):
    """Hours that every node and year must get through with the plant then in service."""

    def build(self, name: str) -> Outage:
        return Outage(name, **values_for(Outage, self))

    def require_known_names(
        self, name: str, technologies: Mapping[str, Technology], network: Network
    ) -> None:
        own, operated = (
            self.build(name),
            {n: t for n, t in technologies.items() if not isinstance(t, Project)},
        )

        def require(key: str, names: Collection[str], known: Collection[str], what: str) -> None:
            for unknown in (one for one in names if one not in known):
                cure = did_you_mean(unknown, known, f"Those are {', '.join(sorted(known)) or 'none'}.")
                raise ValueError(f"outages.{name}.{key} names {unknown!r}, which is no {what}. {cure}")

        demands, peaks = network.demands, [start for start in own.start if isinstance(start, str)]
        require("start", peaks, demands, "carrier with a demand, and no date such as '15 Jan 06:00'")
        require("serve", own.serve, demands, "carrier with a demand")
        require("spare_mw", own.spare_mw, network.carriers, "carrier in use")
        require("lost_load_price", own.lost_load_price, demands, "carrier with a demand")
        absent = {*network.traded, *operated, *(n for n, t in technologies.items() if t.standing_use)}
        require("out", own.out, absent, "carrier that is bought or sold, and no technology that is operated")
        if isinstance(own.stored, Mapping):
            members = [t for t in technologies.values() if isinstance(t, Storage)]
            stores = {t.store_name for t in members} | {network.store_of(t) for t in members}
            require("stored", own.stored, stores, "store")
        made = {
            c
            for t in technologies.values()
            if isinstance(t, Conversion) and (t.existing or t.integer)
            for c in t.outputs
        }
        for carrier in (
            c for c, megawatts in own.spare_mw.items() if megawatts == "largest" and c not in made
        ):
            raise ValueError(
                f"outages.{name}.spare_mw.{carrier} is largest, and no conversion that exists or has "
                f"integer: true makes {carrier}. Give it in MW."
            )


class SurvivalConfig(Options):
    years: Annotated[
        tuple[Year, ...],
        BeforeValidator(lambda years: years if isinstance(years, list | tuple) else [years]),
        Key(
            "The years in which `analysis=outages` starts each outage at every hour. If empty, the outage's "
            "first year and the plan's last.",
            short_form=int,
        ),
    ] = ()


def require_few_windows(outages: Mapping[str, OutageConfig]) -> None:
    if (count := sum(len(outage.build(name).start) for name, outage in outages.items())) > MOST_WINDOWS:
        raise ValueError(
            f"outages has {count:,} starts in all, and the limit is {MOST_WINDOWS}. Plan for the hardest "
            "few: analysis=outages then tries every hour of the year."
        )
