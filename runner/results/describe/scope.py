"""For which weather a plan's target is known to hold, in words that promise no more than was checked."""

from collections.abc import Mapping
from typing import Any

from campuszero.runner.results.describe.target import listed
from campuszero.runner.results.schema.summary import Summary


def describe_scope(summary: Summary, config: Mapping[str, Any]) -> str:
    """It follows the sentence that states the target."""
    simulation, replay = summary.simulation, ""
    is_history = config.get("simulation", {}).get("name") == "history"
    if is_history and simulation and simulation.replications_on_target is not None:
        replay = (
            f" Operated without foresight, it meets the target in {simulation.replications_on_target} of "
            f"{simulation.replications} recorded years."
        )
    if (years := summary.recorded_years) is None:
        has_years = any(config.get(section, {}).get("years") for section in ("site", "simulation"))
        unchecked = " The site's recorded years were not checked." * (has_years and not is_history)
        return "That is proven for one year of weather and demand, and for no other." + unchecked + replay

    if years.held < years.known:
        share = f"{years.held} of the {years.known} recorded years too; the others were not checked"
    else:
        few = {1: "the one recorded year", 2: "both recorded years"}
        share = f"{few.get(years.known, f'all {years.known} recorded years')} too"
    verb = "size" if len(years.sizing) > 1 else "sizes"
    sizing = f" {listed(years.sizing)} {verb} the system." if years.sizing else ""
    return f"That is proven for {share}.{sizing}{replay}"
