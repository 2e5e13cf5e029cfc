"""The one fit of all pairs of sources, and where the coupled ones are: steps 2 to 4 of the manual.

``_pair_fit`` runs steps 2 and 3. ``_candidates`` gives the fields, ``_tempering`` weighs the
sensors' directions, ``_lasso`` solves, and ``_bundles`` gathers its pairs into couplings.
``_multiplicity`` counts the tests, and ``_patterns`` recognises a single electrode.

``_sources`` runs step 4, with ``_pairs`` and ``_places``. Where little diffuse lag is left,
``_focusing``, ``_common_input`` and ``_bright_pairs`` refine what was found.
"""
