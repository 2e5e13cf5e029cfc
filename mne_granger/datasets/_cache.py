"""Keep what has been built."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from .._files import PathLike

_LAYOUT = "v1"  # changes whenever what is built does


def cache_dir(path: PathLike | None) -> Path:
    """Return the folder given, else ``MNE_GRANGER_CACHE``, else the user's cache folder."""
    common = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "mne_granger"
    return Path(path or os.environ.get("MNE_GRANGER_CACHE") or common).expanduser() / _LAYOUT


def built_once(folder: Path, build: Callable[[Path], None]) -> Path:
    """Fill a folder unless it exists. It appears whole, even if two processes race."""
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".draft", dir=folder.parent))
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
