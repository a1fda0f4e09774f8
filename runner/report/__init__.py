"""report.html for a run, a sweep or a comparison of runs, made from the stored folders alone.

A report's figures are also saved in the folder's `figures/`. Writing one returns the page's path.
Importing this package is quick: matplotlib and jinja2 are loaded on the first call.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

__all__ = ["write_comparison", "write_paper_tables", "write_report", "write_sweep_report"]


def write_report(folder: Path | str, *, pdf: bool = False) -> Path:
    """The report of the run in `folder`, and its plan.xlsx. With `pdf`, figures are saved as PDF too."""
    from campuszero.runner.report.run_page import run_page
    from campuszero.runner.results.schema.details import read_details
    from campuszero.runner.results.schema.summary import read_result

    return run_page(read_result(folder), read_details(Path(folder))).write(Path(folder), pdf=pdf)


def write_sweep_report(
    folder: Path | str,
    *,
    pdf: bool = False,
    plot: Sequence[str] = (),
    on_unknown: Callable[[str], None] | None = None,
) -> Path:
    """The comparison of the runs that the summary.csv in `folder` lists.

    `plot` adds to the jobs' own key. A column that no job has is an error, or is told to `on_unknown`.
    """
    from campuszero.runner.report.sweep import Sweep
    from campuszero.runner.report.sweep_page import sweep_page

    folder = Path(folder)
    return sweep_page(Sweep.read(folder), folder, plot, on_unknown).write(folder, pdf=pdf)


def write_comparison(
    folders: Sequence[Path],
    out: Path | None = None,
    *,
    pdf: bool = False,
    plot: Sequence[str] = (),
    warn: Callable[[str], None],
) -> Path:
    """The report of a sweep, for any stored runs and sweeps. It goes to `out`, or else to a new folder."""
    from campuszero.runner.report.comparison import clear, destination, gather
    from campuszero.runner.report.sweep_page import sweep_page

    folder = destination(out)
    page = sweep_page(gather(folders, warn), folder, plot)
    clear(folder)
    return page.write(folder, pdf=pdf)


def write_paper_tables(folder: Path) -> None:
    """Only the tables of `paper_table`, of a run or a sweep. Its report writes them too."""
    from campuszero.runner.report.page import write_tables
    from campuszero.runner.report.paper.base_case import tables_of_run
    from campuszero.runner.report.paper.sweeps import tables_of_sweep
    from campuszero.runner.report.sweep import Sweep
    from campuszero.runner.results.schema.details import read_details
    from campuszero.runner.results.schema.summary import RESULT, read_result

    is_run = (folder / RESULT).is_file()
    write_tables(
        folder,
        tables_of_run(read_result(folder), read_details(folder))
        if is_run
        else tables_of_sweep(Sweep.read(folder)),
    )
