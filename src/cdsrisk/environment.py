"""Somewhere to write for the libraries that need it, on a machine where the usual places are read-only."""

import os
import stat
import tempfile
from pathlib import Path


def settle_caches() -> None:
    """numba keeps compiled code beside the package or under the home folder, and Prefect its database."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  (pathlib raises for a user without a home)
    places = (
        Path(__file__).parent / "pricing" / "__pycache__",
        Path(os.environ.get("XDG_CACHE_HOME", home / ".cache")),
    )
    if "NUMBA_CACHE_DIR" not in os.environ and not any(map(_is_writable, places)):
        os.environ["NUMBA_CACHE_DIR"] = str(_private_folder() / "numba")
    # A read-only Prefect home may hold the user's profile, which must not be hidden.
    prefect = home / ".prefect"
    if "PREFECT_HOME" not in os.environ and not _is_writable(prefect) and not os.access(prefect, os.R_OK):
        os.environ["PREFECT_HOME"] = str(_private_folder() / "prefect")


def _is_writable(folder: Path) -> bool:
    """It can be written to, or made."""
    nearest = next((each for each in (folder, *folder.parents) if os.access(each, os.F_OK)), None)
    return folder.is_absolute() and nearest is not None and nearest.is_dir() and os.access(nearest, os.W_OK)


def _private_folder() -> Path:
    """Compiled code is loaded from it, so it must be this user's alone."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"cdsrisk-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return Path(tempfile.mkdtemp(prefix="cdsrisk-"))
