"""The kinds of warning and error, which carry their cause and their remedies as data."""

from typing import Any

import sklearn.exceptions

from ._wording import arguments_in, worded


class _Advised(Exception):
    """A cause in plain text, then sentences of advice as `worded` takes them."""

    def __init__(self, cause: str, *advice: str, **values: Any) -> None:
        self.cause = cause
        self.advice = worded(*advice, **values)
        names = (name for sentence in advice for name in arguments_in(sentence))
        self.arguments = {name: values.get(name, ...) for name in names}
        super().__init__(f"{cause} {self.advice}".strip())


class GrangerWarning(_Advised, RuntimeWarning):
    """Base of this package's warnings.

    Attributes
    ----------
    cause, advice : str
        What is wrong, and what to do about it. The message is both.
    arguments : dict
        The arguments that would help, each with its value, or with ``...`` if that is yours to
        choose. A step such as a filter has the name of the command's flag, such as ``highpass``.

    Examples
    --------
    >>> import warnings
    >>> import numpy as np
    >>> from mne_granger import MGC
    >>> epochs = np.random.default_rng(0).standard_normal((30, 2, 100)) + np.hanning(100)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     mgc = MGC(1).fit(epochs)
    >>> caught[0].category.__name__, caught[0].message.arguments
    ('DataWarning', {'remove_evoked': True})
    """


class DataWarning(GrangerWarning):
    """Something in the data or the head model can make false links, or hide true ones."""


class LeftOutWarning(GrangerWarning):
    """Channels, labels, samples or subjects were left out, or a part of the result was."""


class ArgumentWarning(GrangerWarning):
    """An argument was not used, or its value limits the answer."""


class ComparisonWarning(GrangerWarning):
    """Two conditions or groups differ in something that can pass for a change of their links."""


class ConvergenceWarning(GrangerWarning, sklearn.exceptions.ConvergenceWarning):
    """An iteration ended before it had converged. It is also scikit-learn's warning of that."""


class GrangerError(_Advised, ValueError):
    """Base of this package's errors, with the attributes of `GrangerWarning`.

    An object of the wrong type raises a plain `TypeError`, and a file that cannot be opened an
    `OSError`.

    Examples
    --------
    >>> import numpy as np
    >>> from mne_granger import MGC, GrangerError
    >>> signals = np.random.default_rng(0).standard_normal((4, 500))
    >>> try:
    ...     MGC(1).fit(signals - signals.mean(axis=0))
    ... except GrangerError as error:
    ...     print(type(error).__name__, error.arguments["conditional"])
    DataError False
    """


class ArgumentError(GrangerError):
    """An argument is invalid, or does not go with another."""


class DataError(GrangerError):
    """The data, the head model or a result cannot carry what was asked."""


class MemoryLimitError(GrangerError):
    """The analysis would not fit in the memory."""
