"""What results inherit from mne-connectivity's containers, made to work or to say why not."""

import json
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._exceptions import DataError
from ..summaries.description._nlgc import MAP_UNITS, why_no_maps

_NO_MODEL = (
    "A result holds Granger causality, and not the coefficients of a VAR, so it has no {}. The "
    "coefficients are in the estimator's model_."
)


class ContainerMethods:
    """The inherited methods that would go wrong on a result."""

    def append(self: Any, epoch_conn: Any) -> Any:
        """Add the epochs of another result, in place.

        Parameters
        ----------
        epoch_conn : GrangerResult
            A result for single epochs, of the same nodes and frequencies.

        Returns
        -------
        self : GrangerResult
            With the events and metadata of both, if both have them.
        """
        if not self.is_epoched:
            raise DataError("Only results for single epochs can be appended. See GrangerGroup.")
        if type(epoch_conn) is not type(self):
            raise DataError(f"Cannot append {type(epoch_conn).__name__} to {type(self).__name__}.")
        mine = self._parts()
        theirs = epoch_conn._parts()
        for name in ("names", "method", "freqs"):
            if mine[name] != theirs[name]:
                raise DataError(f"The results have different {name}.")
        joined: dict[str, Any] = {
            "data": np.concatenate([mine["data"], theirs["data"]]),
            "pvalues": None,
        }
        if self.pvalues is not None and epoch_conn.pvalues is not None:
            joined["pvalues"] = np.concatenate([self.pvalues, epoch_conn.pvalues])
        for kind in ("measures", "arrays"):
            shared = [name for name in mine[kind] if name in theirs[kind]]
            joined[kind] = {k: np.concatenate([mine[kind][k], theirs[kind][k]]) for k in shared}
        counts = [result.n_epochs_used or result.n_epochs for result in (self, epoch_conn)]
        joined |= _joined_events(mine, theirs) | {"n_epochs_used": sum(counts)}
        vars(self).update(vars(self._with(**joined)))
        return self

    def rename_nodes(self: Any, mapping: Any) -> None:
        """Rename nodes, in place.

        Parameters
        ----------
        mapping : dict | callable
            From old names to new ones.
        """
        old = list(self.names)
        container: Any = super()
        container.rename_nodes(mapping)
        if "model_labels" in self.settings:
            new = dict(zip(old, self.names, strict=True))
            self.settings["model_labels"] = [new.get(n, n) for n in self.settings["model_labels"]]

    def predict(self, data: Any) -> NoReturn:
        """Refuse, since a result is no model."""
        raise TypeError(_NO_MODEL.format("prediction"))

    def simulate(self, *_: Any, **__: Any) -> NoReturn:
        """Refuse, since a result is no model."""
        raise TypeError(_NO_MODEL.format("simulation"))

    def eigvals(self) -> NoReturn:
        """Refuse, since a result is no model."""
        raise TypeError(_NO_MODEL.format("eigenvalues"))

    def is_stable(self) -> NoReturn:
        """Refuse, since a result is no model."""
        raise TypeError(_NO_MODEL.format("stability"))

    @property
    def companion(self) -> NoReturn:
        """Absent, since a result is no model."""
        raise AttributeError  # which leaves the message to missing_attribute


def missing_attribute(result: Any, name: str) -> AttributeError:
    """Return the error for an attribute that a result lacks."""
    if name == "companion":
        return AttributeError(_NO_MODEL.format("companion matrix"))
    if name.removesuffix("_se") in MAP_UNITS and "settings" in vars(result):
        return AttributeError(why_no_maps(result))
    return AttributeError(f"{type(result).__name__} has no attribute {name!r}.")


def copied_events(events: Any, event_id: Any, metadata: Any, n_epochs: int) -> dict[str, Any]:
    """Return copies for a container, which would drop the events that no name is given to."""
    for name, rows in (("events", events), ("metadata", metadata)):
        if rows is not None and len(rows) != n_epochs:
            raise DataError(f"There are {n_epochs} epochs, but {name} has {len(rows)} rows.")
    arguments: dict[str, Any] = {} if metadata is None else {"metadata": metadata.copy()}
    if events is not None:
        codes = set(np.asarray(events)[:, 2].tolist())
        named = {str(name): int(code) for name, code in (event_id or {}).items() if code in codes}
        named |= {str(code): code for code in sorted(codes - set(named.values()))}
        arguments |= {"events": np.array(events, int), "event_id": named}
    return arguments


def events_of(result: Any) -> dict[str, Any]:
    """Return the arguments that would give a result its events again."""
    arguments = {"metadata": result.metadata if len(result.metadata) else None}
    if len(result.events):
        arguments |= {"events": result.events, "event_id": result.event_id}
    return arguments


def events_to_json(result: Any) -> dict[str, Any]:
    """Return a result's events and metadata in types that JSON can hold."""
    arguments = {name: value for name, value in events_of(result).items() if value is not None}
    if "events" in arguments:
        arguments["events"] = arguments["events"].tolist()
    table = arguments.get("metadata")
    if table is not None:
        columns = [_column_to_json(column) for _, column in table.items()]
        stored = {
            "names": table.columns.tolist(),
            "index": table.index.tolist(),
            "columns": columns,
        }
        arguments["metadata"] = json.loads(json.dumps(stored, default=_plain))
    return arguments


def events_from_json(arguments: dict[str, Any]) -> dict[str, Any]:
    """Undo `events_to_json`."""
    stored = arguments.get("metadata")
    if stored is None:
        return arguments
    table = pd.DataFrame(
        dict(enumerate(map(_column_from_json, stored["columns"]))), range(len(stored["index"]))
    )
    table = table.set_axis(stored["names"], axis=1).set_axis(stored["index"])
    return arguments | {"metadata": table}


def _plain(value: Any) -> Any:
    """Return numbers as they are, and anything else as text."""
    if value is pd.NA or value is pd.NaT:
        return None
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _column_to_json(column: pd.Series) -> dict[str, Any]:
    stored = {"dtype": str(column.dtype), "values": column.tolist()}
    if isinstance(column.dtype, pd.CategoricalDtype):
        stored["levels"] = [column.dtype.categories.tolist(), column.dtype.ordered]
    return stored


def _column_from_json(stored: dict[str, Any]) -> pd.Series:
    column = pd.Series(stored["values"], dtype=object)
    try:
        return column.astype(
            pd.CategoricalDtype(*stored["levels"]) if "levels" in stored else stored["dtype"]
        )
    except (TypeError, ValueError):  # a type that cannot be read back from its text
        return column


def _joined_events(mine: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
    joined: dict[str, Any] = dict.fromkeys(["events", "event_id", "metadata"])
    if "events" in mine and "events" in theirs:
        names = mine["event_id"] | theirs["event_id"]
        if clashing := [name for name, code in mine["event_id"].items() if names[name] != code]:
            raise DataError(f"The event {clashing[0]!r} has another code in each result.")
        joined |= {"events": np.vstack([mine["events"], theirs["events"]]), "event_id": names}
    if mine["metadata"] is not None and theirs["metadata"] is not None:
        joined["metadata"] = pd.concat([mine["metadata"], theirs["metadata"]], ignore_index=True)
    return joined
