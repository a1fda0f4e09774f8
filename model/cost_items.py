"""The parts of a plan's cost. Beside them stand the purchases of each carrier, under the carrier's name."""

from collections.abc import Collection
from typing import Literal, NamedTuple


class CostItem(NamedTuple):
    group: Literal["plant", "charge", "credit"]
    """The plant comes before the purchases. Credits are negative."""
    phrase: str
    """On the console."""
    label: str
    """In the report."""
    meaning: str
    """In the manual."""
    always_stored: bool = False
    """Whether the first release had it. Where an older run folder lacks any other, it was not charged."""


COST_ITEMS = {
    "installation": CostItem(
        "plant", "installation", "Installing equipment", "The orders, after grants.", True
    ),
    "closing": CostItem(
        "plant", "closing plant early", "Closing plant early", "`closing_cost` of the units that are closed."
    ),
    "om": CostItem(
        "plant",
        "operation and maintenance",
        "Running and maintaining it",
        "`om_cost` of the ordered units, and `running_cost` of all.",
        True,
    ),
    "existing_om": CostItem(
        "plant",
        "upkeep of the plant in place",
        "Upkeep of the plant in place",
        "`existing_om_cost` of the existing units, until they end or are closed.",
    ),
    "demand_charges": CostItem("charge", "demand charges", "Demand charges", "On the peaks of purchases."),
    "fixed_charges": CostItem("charge", "fixed charges", "Fixed charges", "A tariff's, whatever is bought."),
    "carbon": CostItem(
        "charge", "carbon price and offsets", "Carbon price and offsets", "The carbon price, and the offsets."
    ),
    "lost_load": CostItem(
        "charge", "load lost in outages", "Load lost in outages", "What outages lose, at `lost_load_price`."
    ),
    "risk_premium": CostItem(
        "charge",
        "premium for risk",
        "Premium for risk",
        "What `risk.weight` adds to the expected cost. Nobody pays it.",
    ),
    "exports": CostItem("credit", "exports", "Earned by exports", "What sales earn; 0 or negative."),
    "salvage": CostItem(
        "credit",
        "credit for life left",
        "Credit for equipment life left",
        "The life that units have left at the horizon; 0 or negative.",
        True,
    ),
}


SHARED_NAMES = "closing", "existing_om", "lost_load"
"""Carriers could have these names before the items existed, and still can. The item then has a suffix."""
_SUFFIX = "_cost"


def item_name(item: str, carriers: Collection[str]) -> str:
    return item + _SUFFIX * (item in carriers)


def cost_item(name: str, parts: Collection[str]) -> CostItem:
    """Of one of a plan's `parts`. Any name that the table lacks is a carrier's."""
    if name in COST_ITEMS and not (name in SHARED_NAMES and name + _SUFFIX in parts):
        return COST_ITEMS[name]
    if (item := name.removesuffix(_SUFFIX)) in SHARED_NAMES and item != name:
        return COST_ITEMS[item]
    return CostItem("charge", f"{name} bought", f"{name[:1].upper()}{name[1:]} purchased", "Its purchases.")


def cost_names(carriers: tuple[str, ...]) -> tuple[str, ...]:
    """Of all parts, in the order in which they are shown."""
    names = {item_name(name, carriers): item.group == "plant" for name, item in COST_ITEMS.items()}
    return (*(name for name in names if names[name]), *carriers, *(name for name in names if not names[name]))
