"""Write files so that nothing is lost: whole or not at all, and never over another by accident."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._wording import named

PathLike = str | os.PathLike[str]


def check_output(fname: PathLike, overwrite: bool) -> Path:
    """Return a path that may be written to."""
    path = Path(fname).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise OutputExistsError(f"{path} exists. Give {named('overwrite', True)} to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it first.")
    return path


@contextmanager
def writing(fname: PathLike, overwrite: bool) -> Iterator[Path]:
    """Give a draft path that takes the file's name once the block has succeeded."""
    path = check_output(fname, overwrite)
    draft = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if not overwrite:
            with suppress(OSError):  # the check below speaks, or the file system has no links
                os.link(draft, path)  # unlike a check, this cannot be overtaken by another process
                return
        draft.replace(check_output(path, overwrite))
    finally:
        draft.unlink(missing_ok=True)


class OutputExistsError(FileExistsError, ValueError):
    """An output would replace a file. MNE raises the first base for this, bad input the second."""
