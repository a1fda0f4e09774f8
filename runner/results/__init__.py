"""A run's results, and the folder that holds them.

run           all that is known about a run, as the steps hand it over
folder        the results that follow from that: in memory, written to a folder, or read from one
schema/       the fields of result.json and details.json; describe/ fills them in
tables/       the CSV files and the dispatch
files         atomic writes, strict JSON, and CSV in which text stays text
"""

from campuszero.runner.results.files import read_csv, replacing, write_csv
from campuszero.runner.results.folder import write_run
from campuszero.runner.results.run import Run
from campuszero.runner.results.schema.summary import Summary, read_result
from campuszero.runner.results.tables.orders import read_plan

__all__ = ["Run", "Summary", "read_csv", "read_plan", "read_result", "replacing", "write_csv", "write_run"]
