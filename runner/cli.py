"""The `campuszero` command."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from campuszero.errors import ConfigError, is_expected
from campuszero.runner.console.printing import show, warn

NO_PLAN, REFUSED, INTERRUPTED = 1, 2, 130
INFO = "all", "config", "defaults", "defaults-tree", "plugins", "searchpath"


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status, which is 0 when there is a plan."""
    _collect_garbage_less()
    status = _exit_status(arguments)
    solves = sys.modules.get("campuszero.algorithms.solvers.background")
    if arguments is None and solves is not None and solves.is_any_running():
        os._exit(status)  # All is written, and a solver that calls back as Python shuts down would crash it.
    return status


def _exit_status(arguments: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        return _execute(parser, parser.parse_intermixed_args(arguments))
    except KeyboardInterrupt:
        show("Interrupted.", sys.stderr)
        return INTERRUPTED
    except Exception as error:
        if not is_expected(error) or os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        show(f"Error: {error}", sys.stderr)
        return REFUSED


def _collect_garbage_less() -> None:
    """Python would spend seconds searching the libraries' objects, as they load and again at the exit."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("campuszero", "campuszero [FLAG ...] [KEY=VALUE ...]", add_help=False)
    add = parser.add_argument
    add("overrides", nargs="*", help="KEY=VALUE sets a key, and ~KEY removes one")
    add("--multirun", "-m", action="store_true", help="run each combination of KEY=A,B,C")
    add("--run", "-r", action="store_true", help="make one run, as without -m")
    add(
        "--init",
        type=Path,
        metavar="FOLDER",
        help="copy site=district or site=steam to FOLDER, to make your own",
    )
    add(
        "--catalogue",
        nargs="?",
        const="",
        metavar="NAME",
        help="list the shipped catalogue of technologies, or one entry's figures and sources",
    )
    add(
        "--report",
        action="extend",
        nargs="+",
        metavar="FOLDER",
        help="make the report of the run or sweep in FOLDER again; with several folders, compare their runs",
    )
    add("--out", type=Path, metavar="FOLDER", help="with --report A B: write the comparison there")
    add("--pdf", action="store_true", help="with --report: save the figures as PDF too")
    add("--plot", action="append", metavar="NAME", help="with --report: chart this column of summary.csv")
    add(
        "--config-dir",
        "-cd",
        "--config-path",
        "-cp",
        type=Path,
        help="a folder with your own options, as GROUP/OPTION.yaml",
    )
    add("--config-name", "-cn", default="config", help="a file in that folder to start from, without .yaml")
    add(
        "--cfg", "-c", choices=["job", "hydra", "all"], help="print the config of job, hydra or all, and stop"
    )
    add("--resolve", action="store_true", help="with --cfg: fill in interpolations")
    add("--package", "-p", help="with --cfg: print only this section, such as site")
    add("--info", "-i", nargs="?", const="all", choices=INFO, help="print how Hydra composes the config")
    add(
        "--shell-completion",
        "-sc",
        action="store_true",
        help="install=bash, zsh or fish: print a script to eval",
    )
    add("--hydra-help", action="store_true", help="print Hydra's own help")
    add("--version", action="store_true", help="print the version")
    add("--help", "-h", action="store_true", help="print this page")
    return parser


def _execute(parser: argparse.ArgumentParser, flags: argparse.Namespace) -> int:
    for flag in ("pdf", "plot", "out"):
        if getattr(flags, flag) and flags.report is None:
            raise ConfigError(f"--{flag} goes with --report {'A B' if flag == 'out' else 'FOLDER'}.")
    if flags.version:
        show(f"campuszero {metadata.version('campuszero')}")
        return 0
    if flags.catalogue is not None and not flags.help:
        if flags.overrides or flags.report or flags.init:
            raise ConfigError("--catalogue only prints. Give it alone, or with the name of one entry.")
        from campuszero.runner.console.catalogue import listing

        show(listing(flags.catalogue or None))
        return 0
    if flags.init is not None and not flags.help:
        site = flags.overrides[0] if flags.overrides else "site=district"
        if len(flags.overrides) > 1 or not site.startswith("site=") or flags.report:
            raise ConfigError(
                "--init only writes its folder. Give it alone or with site=steam, and edit the files there."
            )
        from campuszero.runner.config.starter import write_starter

        show(write_starter(flags.init.expanduser(), site.removeprefix("site=")))
        return 0
    if flags.report is not None:
        return _report_again(flags)

    from hydra.types import RunMode

    from campuszero.runner.config.compose import Composer, is_sweep

    modes = {
        "--run": flags.run,
        "--multirun": flags.multirun,
        "--info": flags.info,
        "-sc": flags.shell_completion,
    }
    if len(given := [flag for flag, is_given in modes.items() if is_given]) > 1:
        raise ConfigError(f"Give only one of {' and '.join(given)}.")
    composer = Composer(flags.config_dir, flags.config_name)
    if flags.help or flags.hydra_help or flags.cfg or flags.info or flags.shell_completion:
        with suppress(BrokenPipeError):  # as in `campuszero --help | head`
            composer.print_for(parser, flags)
        return 0

    for flag in ["--resolve"] * flags.resolve + ["--package"] * bool(flags.package):
        warn(f"{flag} has no effect without --cfg.")
    composed = composer.compose(flags.overrides, RunMode.MULTIRUN if flags.multirun else RunMode.RUN)
    if flags.run and is_sweep(composed):
        raise ConfigError("These settings are a sweep. Leave out --run, or add hydra.mode=RUN.")
    if flags.multirun or is_sweep(composed):
        from campuszero.runner.sweep.driver import run_sweep

        return 0 if run_sweep(composer, composed) else NO_PLAN
    from campuszero.runner.single import run_single

    outcome = run_single(composer, composed)
    return 0 if outcome.summary is None or outcome.summary.has_plan else NO_PLAN


def _report_again(flags: argparse.Namespace) -> int:
    from campuszero.runner.report import write_comparison, write_report, write_sweep_report
    from campuszero.runner.resources.folders import SWEEP_CONFIG

    first, words = flags.report[0], [*flags.report[1:], *flags.overrides]
    folder, *others = (Path(word) for word in (first, *(word for word in words if not _is_override(word))))
    if overrides := [word for word in words if _is_override(word)]:
        stored = "the runs as they are" if others else "the run as it is"
        warn(f"--report shows {stored} stored, so {' '.join(overrides)} has no effect.")
    plot = flags.plot or []
    if others:
        out = flags.out and flags.out.expanduser()
        page = write_comparison([folder, *others], out, pdf=flags.pdf, plot=plot, warn=warn)
    elif flags.out:
        raise ConfigError("--out is for a comparison of several folders. One folder holds its own report.")
    elif (folder / SWEEP_CONFIG).is_file():
        page = write_sweep_report(folder, pdf=flags.pdf, plot=plot)
    elif plot:
        raise ConfigError(f"--plot compares the jobs of a sweep, and {folder} holds none.")
    else:
        page = write_report(folder, pdf=flags.pdf)
    show(f"Wrote {page}")
    return 0


def _is_override(word: str) -> bool:
    """A folder's name may look like one, as where a sweep names its jobs by their settings."""
    key, equals, _ = word.partition("=")
    with suppress(OSError):  # An override may be too long for a path.
        if Path(word).is_dir() or (len(Path(key).parts) > 1 and Path(key).parent.is_dir()):
            return False
    return bool(equals or re.match(r"~\w", word))
