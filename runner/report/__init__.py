"""report.html for a run or a sweep, made from the stored folder alone.

Both functions also save the page's figures in the folder's `figures/`, and return the page's path.
Importing this package is quick: matplotlib and jinja2 are loaded on the first call.
"""

from pathlib import Path

__all__ = ["write_report", "write_sweep_report"]


def write_report(folder: Path | str, *, pdf: bool = False) -> Path:
    """The report of the run in `folder`, and its plan.xlsx. With `pdf`, figures are saved as PDF too."""
    from campuszero.runner.report.run_page import run_page
    from campuszero.runner.results.schema.details import read_details
    from campuszero.runner.results.schema.summary import read_result

    return run_page(read_result(folder), read_details(Path(folder))).write(Path(folder), pdf=pdf)


def write_sweep_report(folder: Path | str, *, pdf: bool = False) -> Path:
    """The comparison of the runs that the summary.csv in `folder` lists."""
    from campuszero.runner.report.sweep_page import sweep_page

    return sweep_page(Path(folder)).write(Path(folder), pdf=pdf)
