"""Benders decomposition by node-year, with a pool of cuts that all blocks share."""

from threadpoolctl import threadpool_limits

from algorithms.method import Monitor, Result, Settings
from algorithms.search import Search
from algorithms.year_benders.benders import Benders
from algorithms.year_benders.cuts import Features
from algorithms.year_benders.master import tree_master
from algorithms.year_benders.pool import Pool
from algorithms.year_benders.relaxation import warm_up
from model.instance import Instance


def solve(instance: Instance, settings: Settings, monitor: Monitor) -> Result:
    search = Search(instance, settings, monitor)
    state = search.restore()
    pool = Pool(Features(instance), state)
    with threadpool_limits(1, "blas"):  # its idle threads would spin on the cores that solve blocks
        if state is None:
            warm_up(search, pool)
        Benders(search, tree_master(search, pool)).run(state)
    return search.finish()
