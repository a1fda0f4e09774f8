"""When good plans take their yes-or-no decisions, in words."""

from campuszero.runner.report.names import AS_GIVEN, Names
from campuszero.runner.report.wording import title
from campuszero.runner.results.schema.assurance import Precedence, Timing
from campuszero.runner.results.schema.details import Calendar

_ACTIONS = {
    "order": "order {}",
    "close": "close {}",
    "close_first": "close the first unit of {}",
    "close_last": "close the last unit of {}",
}
_ORDERS = {
    "either_order": "{} and {} can go in either order",
    "no_later": "{} goes no later than {} in every good plan",
    "together": "{} and {} go in the same year in every good plan",
}


def subject(timing: Timing, names: Names = AS_GIVEN) -> str:
    return title(_ACTIONS[timing.action].format(names.technology(timing.technology)))


def in_words(timing: Timing, calendar: Calendar, names: Names = AS_GIVEN) -> str:
    action = _ACTIONS[timing.action].format(names.technology(timing.technology))
    plans = "good plans" if timing.proven else "good plans that were found"
    if timing.earliest is None or timing.latest is None:
        return f"{'No good plans' if timing.proven else 'None of the ' + plans} {action}."
    first, last = calendar.name(timing.earliest), calendar.name(timing.latest)
    when = f"in {first}" if first == last else f"as early as {first} and as late as {last}"
    if timing.optional:
        return f"{title(plans) if timing.proven else 'The ' + plans} {action} {when}, or never."
    return f"All {plans} {action}{' ' if first == last else ', '}{when}."


def order_in_words(precedence: Precedence, names: Names = AS_GIVEN) -> str:
    first, second = map(names.zone, precedence.zones)
    technologies = ", ".join(map(names.technology, precedence.technologies))
    return f"{_ORDERS[precedence.verdict].format(title(first), second)} ({technologies})."
