"""Ctrl-C during a solve, and a solver that is slow to hear of it."""

import os
import signal
import threading

import pytest

from campuszero.algorithms import solvers
from campuszero.algorithms.solvers import highs
from campuszero.algorithms.solvers.background import BackgroundSolve, is_any_running
from campuszero.runner.resources.signals import catching_signals
from tests.algorithms.solvers.programs import INF, market_split
from tests.runner.harness import wait_for


@pytest.fixture
def listening(monkeypatch):
    """Until this is set no stop reaches the solver, as while HiGHS is in a heuristic."""
    event, should_stop = threading.Event(), BackgroundSolve.should_stop

    def deaf(self, bounds=None):
        is_caller = threading.current_thread() is threading.main_thread()
        return should_stop(self, bounds) and (is_caller or event.is_set())

    monkeypatch.setattr(BackgroundSolve, "should_stop", deaf)
    yield event
    event.set()
    wait_for(lambda: not is_any_running())


def test_ctrl_c_reaches_the_run_and_the_best_point_is_kept(load):
    program, pressed = market_split(), []

    def watch(bound, objective):
        if objective < INF and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))
        return interrupt.is_set()

    with catching_signals() as interrupt:
        solution = load(program).solve(watch=watch)
    assert interrupt.is_set()
    assert solution.status == "stopped"
    assert program.matrix @ solution.values == pytest.approx(program.row_lower)


def test_a_keyboard_interrupt_ends_a_solve_that_nobody_watches(load):
    def press():
        wait_for(is_any_running)
        os.kill(os.getpid(), signal.SIGINT)

    solver, previous = load(market_split()), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, press).start()
            solver.solve(time_limit=120)
    finally:
        signal.signal(signal.SIGINT, previous)
    wait_for(lambda: not is_any_running())


def test_highs_is_left_behind_with_its_best_point_and_can_be_used_again(listening, monkeypatch):
    monkeypatch.setattr(highs, "_PATIENCE_SECONDS", 0.0)
    program = market_split()
    solver = solvers.load("highs", program)
    solution = solver.solve(watch=lambda bound, objective: objective < INF)
    assert is_any_running()
    assert solution.status == "stopped"
    assert program.matrix @ solution.values == pytest.approx(program.row_lower)
    assert -INF < solution.bound <= solution.objective == pytest.approx(program.cost @ solution.values)

    listening.set()
    solver.set_integer(program.integer.nonzero()[0], False)
    assert solver.solve().objective == pytest.approx(0)


def test_the_time_limit_holds_when_highs_overlooks_it(listening, monkeypatch):
    monkeypatch.setattr(highs, "_PATIENCE_SECONDS", 0.0)
    solver = solvers.load("highs", market_split())
    set_options = solver._set
    monkeypatch.setattr(solver, "_set", lambda time_limit=None, **others: set_options(**others))
    assert solver.solve(time_limit=0.2).status == "stopped"
    assert is_any_running()


def test_an_error_in_the_watch_reaches_the_caller(load):
    with pytest.raises(ZeroDivisionError):
        load(market_split()).solve(watch=lambda bound, objective: 1 / 0)
