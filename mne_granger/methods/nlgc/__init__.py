"""Network localized Granger causality. ``_fit`` goes from a ``Task`` to an ``Outcome``.

``head`` brings a recording and a forward model into one sensor space. ``lagged`` and
``autoregression`` are the two routes from there to links, and ``maps`` gives a number for every
pair. ``_connectivity`` wraps all that as a result.
"""
