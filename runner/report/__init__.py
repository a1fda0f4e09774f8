"""report.html for a run or a sweep, made from the stored folder alone. docs/report.md describes it.

Both functions also save the page's figures in the folder's `figures/`, and return the page's path.
Importing this package is quick: matplotlib and jinja2 are loaded on the first call.
"""

from pathlib import Path

__all__ = ["write_report", "write_sweep_report"]


def write_report(folder: Path | str, *, pdf: bool = False) -> Path:
    """The report of the run in `folder`, and its plan.xlsx. With `pdf`, figures are saved as PDF too."""
    from campuszero.runner.report.run_page import run_page

    return run_page(Path(folder)).write(pdf=pdf)


def write_sweep_report(folder: Path | str, *, pdf: bool = False) -> Path:
    """The comparison of the runs that the summary.csv in `folder` lists."""
    from campuszero.runner.report.sweep_page import sweep_page

    return sweep_page(Path(folder)).write(pdf=pdf)
