"""NLGC's default method, by lagged coupling. ``_route`` runs the five steps of its manual page.

1. ``_cross_spectra`` summarises the sensors.
2. ``coupling`` fits all pairs at once,
3. fits them again in halves of the data,
4. and places their ends. ``_findings`` runs those three steps.
5. ``direction`` keeps the direct links and finds their direction, which ``_network`` runs.
"""
