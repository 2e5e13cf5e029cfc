"""Connectivity objects and their files. Private; the classes are exported at the top level."""

from . import _classes  # noqa: F401  (registers the result classes)
