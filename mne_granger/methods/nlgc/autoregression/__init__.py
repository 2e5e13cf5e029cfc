"""NLGC by a likelihood, as it was published. ``_route`` runs it.

1. ``_grid`` chooses the frequencies, and ``likelihood`` holds the models and their likelihood.
2. ``solvers`` holds the two solvers. Its ``_inference`` runs one, and gives the tests and values.
3. ``_time_courses`` applies a fitted model to a recording.
"""
