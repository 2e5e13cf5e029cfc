"""NLGC's default method, by lagged coupling, in the five steps of its manual page.

1. ``_checks`` refuses too few data, and ``_cross_spectra`` summarises the sensors.
2. ``coupling`` fits all pairs at once,
3. fits them again in halves of the data,
4. and places their ends. ``_findings`` runs those three steps.
5. ``direction`` keeps the direct links and finds their direction, which ``_network`` runs.

In ``_route``, ``search`` takes steps 1 to 4. ``lagged_outcome`` takes the last, and ``_tests`` says
which links are significant. Between the two, ``_fit.fit_links`` may turn to the likelihood.
"""
