"""Hand a picture's arguments to the function that draws it."""

from importlib import import_module
from typing import Any


def drawn(function: str, arguments: dict[str, Any]) -> Any:
    """Call a function of `mne_granger.viz`, imported only now since Matplotlib is slow."""
    module, name = function.split(".")
    return getattr(import_module(f"..{module}", __package__), name)(**arguments)
