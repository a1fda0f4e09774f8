"""Faults that are the user's to cure. They end in a short message, and every other fault in a traceback."""


class ConfigError(ValueError):
    """A setting is unknown or impossible. The message names the key and the cure."""


def is_expected(error: BaseException) -> bool:
    """Whether the error's message alone says what went wrong."""
    if isinstance(error, ConfigError | OSError):
        return True
    from campuszero.algorithms.solvers import SolverError  # not before it is needed: it imports SciPy
    from campuszero.data.errors import InputError
    from campuszero.model.common import ModelError

    return isinstance(error, InputError | ModelError | SolverError)


def describe(error: BaseException) -> str:
    return str(error) if is_expected(error) else f"{type(error).__name__}: {error}"
