"""Fill Numba's cache, by using each compiled solver once.

python -m tests.compiled subproblems|simulation
"""

import sys

import numpy as np

from campuszero.algorithms import year_benders
from campuszero.algorithms.method import Monitor
from campuszero.algorithms.settings import Settings
from campuszero.simulation.horizon import RollingHorizon
from campuszero.simulation.settings import SimulationSettings
from tests.instances import random_instance
from tests.networks import random_network


def subproblems():
    for instance in random_instance(1), random_network(3, steps=6):
        year_benders.solve(instance, Settings(gap=0.1, relax=True), Monitor())


def simulation():
    instance = random_instance(1)
    for ties in "keep", "spill":
        settings = SimulationSettings(ties=ties)
        horizon = RollingHorizon(instance, np.ones(instance.plan_shape), instance.profiles, settings)
        next(horizon.dispatch([instance.profiles] * instance.tree.years))


if __name__ == "__main__":
    {"subproblems": subproblems, "simulation": simulation}[sys.argv[1]]()
