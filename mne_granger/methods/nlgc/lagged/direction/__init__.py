"""Which couplings are direct links, and which way they run: step 5 of the manual.

``_unmixing`` gives the sources' cross-spectrum, and ``_model`` the likelihood of links among them,
whose filters are in ``_transfer``. ``_selection`` chooses the links, and ``_phase_slope`` checks
their direction.
"""
