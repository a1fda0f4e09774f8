"""Benders decomposition by node-year, with a pool of cuts that all node-years share.

    benders         the main loop: relaxation, integer search, completion
    sampler         one iteration, on a sample of the subproblems; accuracy sets its tolerances
    master/         the master problem, which chooses orders and storage levels, and the pool of cuts
    integer/        diving, branch and bound, and Lagrangian bounds
    completion      the continuous orders for fixed integer ones

`threshold` and `ranges` run the same loop with other objectives, for the analyses.
"""

from dataclasses import replace

from campuszero.algorithms.extensive import deciding_feasibility
from campuszero.algorithms.method import Monitor, Result
from campuszero.algorithms.search import Search
from campuszero.algorithms.settings import Settings
from campuszero.algorithms.subproblems.classes import SubproblemClasses
from campuszero.algorithms.year_benders.benders import Benders
from campuszero.algorithms.year_benders.master.master import tree_master
from campuszero.algorithms.year_benders.master.older_checkpoints import upgraded
from campuszero.algorithms.year_benders.master.pool import Pool
from campuszero.algorithms.year_benders.sampler import warm_up
from campuszero.model.blas import one_blas_thread
from campuszero.model.instance import Instance


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    search = Search(instance, settings, monitor)
    state = search.restore()
    pool = Pool(SubproblemClasses(instance, integer=not settings.relax))
    with one_blas_thread, deciding_feasibility(search):
        master = tree_master(search, pool)
        if state is None:
            pool.seed()
            warm_up(search, master)
        else:
            pool.resume(state := upgraded(state, instance, pool.classes))
        Benders(search, master).run(state)
    search.counters["nan_cuts"] = sum(table.discarded for table in pool.tables)
    return replace(search.finish(), cuts=pool.state())
