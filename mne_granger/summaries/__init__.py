"""Read a result: select, average and describe it. Both its methods and its pictures use these."""

from typing import Any, TypeAlias

Result: TypeAlias = Any  # a GrangerResult, whose class is built on this package
