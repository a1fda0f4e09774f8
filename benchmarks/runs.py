"""What the benchmarks share: running the command as a user would, METU's inputs, and Markdown tables."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from campuszero.runner.config.compose import Composer, quoted, resolve
from campuszero.runner.config.schema import validate
from campuszero.runner.inputs import Inputs, load_inputs

COMMAND = Path(sys.executable).with_name("campuszero")
DOCS = Path(__file__).parents[1] / "docs"
UNKNOWN = "–"


@dataclass(frozen=True)
class Measurement:
    result: dict[str, Any]
    """result.json; empty if the run wrote none."""
    wall_seconds: float
    """Of the whole command, from the interpreter's start to the last file."""
    peak_gigabytes: float
    """Resident memory of its largest process."""
    last_line: str

    @property
    def solve_seconds(self) -> float:
        return self.result["seconds"]["total"]


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    made.add_argument("data_dir", type=Path, help="the folder of METU's published workbooks")
    return made


def metu(data_dir: Path) -> list[str]:
    return ["site=metu", f"site.data_dir={quoted(str(data_dir.resolve()))}"]


def metu_inputs(data_dir: Path, *overrides: str) -> Inputs:
    return inputs_of(*metu(data_dir), *overrides)


def inputs_of(*overrides: str) -> Inputs:
    return load_inputs(validate(resolve(Composer().compose(overrides))))


def solved(folder: Path, *overrides: str) -> Path:
    """Plan into this folder, unless it holds a plan already."""
    if not (folder / "plan.csv").is_file():
        where = f"hydra.run.dir={quoted(str(folder))}", f"cache_dir={quoted(str(folder.parent / 'cache'))}"
        subprocess.run(
            [COMMAND, *overrides, *where, "tracking=none", "report=false"], stdout=sys.stderr, check=True
        )
    return folder


def measure(*arguments: str) -> Measurement:
    """Run the command in a fresh process and an empty folder, where there is nothing to reuse."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([COMMAND, *arguments], cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - started, status
        output.seek(0)
        results = [json.loads(file.read_text()) for file in Path(folder).glob("outputs/**/result.json")]
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Measurement(results[0] if results else {}, wall, peak / 1e9, ["", *output][-1].strip())


def number(value: float | None, decimals: int, per: float = 1) -> str:
    return UNKNOWN if value is None else f"{value / per:,.{decimals}f}"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def write_page(name: str, title: str, command: str, tables: str) -> None:
    """Write a page of the paper's results into `docs/measured`, and print it."""
    source = f"`{command}` writes this page. [The reproduction](../explanation/reproduction.md) explains it."
    page = f"# {title}\n\n{source}\n\n{tables}\n"
    (DOCS / "measured" / f"{name}.md").write_text(page, encoding="utf-8")
    print(page, flush=True)
