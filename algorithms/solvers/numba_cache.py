"""A folder for Numba's compiled code, also where neither the installation nor the home folder is writable."""

import atexit
import getpass
import logging
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

import numba

log = logging.getLogger(__name__)


def ensure_cache_folder() -> None:
    """Call it before any function is decorated with `cache=True`, which raises if Numba finds no folder."""
    try:
        numba.njit(cache=True)(_probe)
    except RuntimeError:
        folder = _temporary_folder()
        log.warning(
            "Numba cannot write to its usual folders, so compiled code is kept in %s. Set NUMBA_CACHE_DIR "
            "to a folder that you can write to, to keep it for good.",
            folder,
        )
        os.environ["NUMBA_CACHE_DIR"] = str(folder)
        numba.core.config.reload_config()


def _probe() -> None:
    """Is decorated, and never compiled."""


def _temporary_folder() -> Path:
    """The same for each run, unless someone else could write to it: Numba runs what it finds there."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    lasting = Path(tempfile.gettempdir(), f"campuszero-numba-{user}")
    with suppress(OSError):
        lasting.mkdir(mode=0o700, exist_ok=True)
        found = lasting.lstat()
        is_private = found.st_uid == user and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if stat.S_ISDIR(found.st_mode) and (is_private or os.name == "nt"):  # There the parent is private.
            return lasting
    fresh = tempfile.mkdtemp(prefix="campuszero-numba-")
    atexit.register(shutil.rmtree, fresh, ignore_errors=True)
    return Path(fresh)
