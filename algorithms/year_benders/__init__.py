"""Benders decomposition by node-year, with a pool of cuts that all blocks share.

benders is the search, and relaxation and completion are its phases before and after whole units are chosen.
sampler makes their iterations, and accuracy says how exact those must be.

master/         chooses capacities and storage levels, under the pool's cuts
blocks/         operates a year at those, and gives cuts
whole_units/    makes the master's units whole

threshold uses the same search to find the least value of a limit that has a plan, and ranges the same
iterations to find how far good plans differ.
"""

from contextlib import nullcontext
from dataclasses import replace

from threadpoolctl import threadpool_limits

from campuszero.algorithms.extensive import deciding_feasibility
from campuszero.algorithms.method import Monitor, Result, Settings
from campuszero.algorithms.search import Search
from campuszero.algorithms.subproblems.classes import Years
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.master.first_checkpoints import upgraded
from campuszero.algorithms.year_benders.master.master import tree_master
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.sampler import warm_up
from campuszero.model.instance import Instance


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    search = Search(instance, settings, monitor)
    state = search.restore()
    pool = Pool(Years(instance))
    # The idle threads of BLAS would spin on the cores that solve blocks.
    with threadpool_limits(1, "blas"), deciding_feasibility(search):
        master = tree_master(search, pool)
        if state is None:
            warm_up(search, master)
        else:
            pool.resume(upgraded(state, instance, pool.years))
        Benders(search, master).run(state)
    search.counters["nan_cuts"] = pool.optimality.discarded + pool.feasibility.discarded
    return replace(search.finish(), cuts=pool.state())
