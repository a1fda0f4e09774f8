"""Installed as the top-level module `runner`, for scripts that call `runner.run`."""

from campuszero.runner import run

__all__ = ["run"]
