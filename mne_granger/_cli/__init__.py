"""The ``mne-granger`` command."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ._parser import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = make_parser().parse_args(argv)
    try:
        from ._commands import run  # after parsing, so that --help is quick

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            run(arguments)
    except KeyboardInterrupt:
        _tell("interrupted", "no file was left half written")
        return 130
    except (ValueError, TypeError, OSError, MemoryError) as error:
        if arguments.debug:
            raise
        _tell("error", str(error).replace("overwrite=True", "--overwrite"))
        return 1
    return 0


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    _tell("warning", str(message))


def _tell(kind: str, message: str) -> None:
    print(f"mne-granger: {kind}: {' '.join(message.split())}", file=sys.stderr)
