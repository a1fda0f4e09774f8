"""Compiling on two cores. Numba compiles one function at a time, so a second process takes another part.

That process is started by the first compilation, and leaves its work in Numba's cache. If it fails, the part
is compiled here when it is needed, as it is on one core.
"""

import gc
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numba.core import event

from campuszero.algorithms.subproblems import compiling, merit_order
from campuszero.algorithms.subproblems.classes import Regime, Years
from campuszero.algorithms.subproblems.cuts import floor_cut
from campuszero.algorithms.subproblems.interior_point.standard_form import solve_with_kernel
from campuszero.algorithms.subproblems.problem import BlockProblem

_PROGRAM = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import compile_part; compile_part()"


@contextmanager
def compiling_beside(years: Years) -> Iterator[None]:
    """The other process takes the large part that this one needs last."""
    regime = years.regimes[0]
    cuts_first = any(one.may_earn for one in years.regimes)
    part = "kernel" if merit_order.fit(regime) or cuts_first else "cuts"
    started: list[subprocess.Popen[bytes]] = []

    class Starter(event.Listener):
        def on_start(self, _: event.Event) -> None:
            if not started and part not in compiling.beside:
                started.append(_start(part, regime))
                compiling.beside[part] = started[0]

        def on_end(self, _: event.Event) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Starter()):
            yield
    finally:
        for process in started:  # If it is still running, its part was not needed.
            process.kill()
            process.wait()


def _start(part: str, regime: Regime) -> "subprocess.Popen[bytes]":
    with tempfile.TemporaryFile() as task:
        pickle.dump((part, regime.period, regime.description, regime.typical), task)
        task.seek(0)
        command, quiet = [sys.executable, "-c", _PROGRAM, str(Path(__file__).parents[3])], subprocess.DEVNULL
        return subprocess.Popen(command, stdin=task, stdout=quiet, stderr=quiet)


def compile_part() -> None:
    """The other process's work: use the part once, on a block of the same campus."""
    gc.disable()
    part, period, description, typical = pickle.load(sys.stdin.buffer)
    regime = Regime(period, description, open_end=False, typical=typical)
    if part == "cuts":
        floor_cut(regime)
    else:
        problem = BlockProblem(regime, description.fixed + typical, np.arange(len(period.kinds)), 0.0, 1.0)
        solve_with_kernel(problem, relative_gap=1.0, absolute_gap=np.finfo(float).max)
