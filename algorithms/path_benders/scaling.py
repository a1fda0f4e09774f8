"""Solvers' tolerances are absolute and the plan check's are relative. The peak demand links the two."""

from dataclasses import replace

from campuszero.model.instance import Instance
from campuszero.model.operation.assembly import Operations
from campuszero.model.programs.linear_program import LinearProgram
from campuszero.model.tolerances import PATH_ALLOWANCE


def peak_demand(instance: Instance) -> float:
    """MWh: the largest demand of one step, in the subproblem where that is lowest. It sets the tolerances."""
    return max(instance.lowest_peak, 1e-3)


def percent_of_peak(instance: Instance, steps: float) -> float:
    """The factor from MWh summed over some steps to their mean as a percentage of the peak demand.

    Feasibility cuts and valid inequalities have this unit, so one tolerance suits a campus of any size.
    """
    return 100 / (steps * peak_demand(instance))


def eased(instance: Instance, operations: Operations) -> Operations:
    """Lower demand by a small part of the plan check's tolerance, in the years that can be infeasible.

    The master's solutions lie on its feasibility cuts. Without this allowance, round-off would leave
    subproblems infeasible by less than any cut can remove. Cuts are taken from the true demand.
    """
    row_lower = operations.row_lower - operations.demanded * PATH_ALLOWANCE * peak_demand(instance)
    return replace(operations, row_lower=row_lower)


def magnification(instance: Instance) -> float:
    """The factor that scales a small campus up to a peak demand of 100."""
    return max(1.0, 100 / peak_demand(instance))


def magnified(program: LinearProgram, factor: float) -> LinearProgram:
    """The program whose values and objective are `factor` times as large. Its duals are the same."""
    return replace(
        program,
        row_lower=factor * program.row_lower,
        row_upper=factor * program.row_upper,
        lower=factor * program.lower,
        upper=factor * program.upper,
    )
