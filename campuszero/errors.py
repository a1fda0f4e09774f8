"""The errors whose message names the cause and the cure. Every part of campuszero may import this module."""

import difflib
from collections.abc import Iterable


class CampusZeroError(Exception):
    """The base of the errors below. The message says what went wrong, where, and what to try."""


class ConfigError(CampusZeroError, ValueError):
    """A setting is unknown or impossible. It is also a `ValueError`."""


class InputError(CampusZeroError, ValueError):
    """A file, a table or a run folder cannot be used. It is also a `ValueError`."""


class ModelError(CampusZeroError, ValueError):
    """The inputs are each valid, but contradict each other or earn without bound. It is also a
    `ValueError`.
    """


class SolverError(CampusZeroError, RuntimeError):
    """A solver is unavailable, or gave no usable answer. It is also a `RuntimeError`."""


class NoResultError(CampusZeroError, LookupError):
    """A table or a figure was asked of a run that has none, as when no plan is feasible."""


def is_expected(error: BaseException) -> bool:
    """Whether the error's message alone says what went wrong. Any other ends in a traceback."""
    return isinstance(error, CampusZeroError | OSError)


def describe(error: BaseException) -> str:
    return str(error) if is_expected(error) else f"{type(error).__name__}: {error}"


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """A sentence that offers the nearest known name, if one is near."""
    close = difflib.get_close_matches(name, list(known), 1)
    return f"Did you mean {close[0]}?" if close else otherwise
