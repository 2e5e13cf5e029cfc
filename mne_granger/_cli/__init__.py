"""The ``mne-granger`` command."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ._parser import flags_of, make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    parser = make_parser()
    arguments = parser.parse_args(argv)
    try:
        from ._commands import run  # after parsing, so that --help is quick

        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            run(arguments, flags_of(parser, arguments.command))
    except KeyboardInterrupt:
        _tell("interrupted", "no file was left half written")
        return 130
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        if arguments.debug:
            raise
        _tell("error", error)
        return 1
    return 0


def _tell(kind: str, message: Any) -> None:
    print(f"mne-granger: {kind}: {message}", file=sys.stderr)
