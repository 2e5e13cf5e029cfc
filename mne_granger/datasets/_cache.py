"""Keep what has been built."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from .._checks import warn
from .._exceptions import ArgumentWarning
from .._files import PathLike

_LAYOUT = "v1"  # changes whenever what is built does


def cache_dir(path: PathLike | None) -> Path:
    """Return the folder given, else ``MNE_GRANGER_CACHE``, else the user's cache folder."""
    common = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mne_granger"
    return Path(path or os.environ.get("MNE_GRANGER_CACHE") or common).expanduser() / _LAYOUT


def built_once(folder: Path, build: Callable[[Path], None]) -> Path:
    """Fill a folder unless it exists. It appears whole, even if two processes race."""
    if not os.path.isdir(folder):
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(prefix=".draft", dir=folder.parent))
        except OSError:
            return built_once(_stand_in(folder.parent) / folder.name, build)
        try:
            (draft / folder.name).mkdir()
            build(draft / folder.name)
            (draft / folder.name).rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder


@cache
def _stand_in(folder: Path) -> Path:
    """Return a folder that lasts as long as this process, for one that cannot be written."""
    warn(
        ArgumentWarning,
        f"The cache {folder} cannot be written, so the template is built anew in each run.",
        "Set MNE_GRANGER_CACHE to a folder that can.",
    )
    temporary = tempfile.mkdtemp(prefix="mne_granger")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary)
