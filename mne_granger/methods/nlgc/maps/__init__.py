"""NLGC's dense maps, whose two sums are in ``measures._lag_maps``.

1. ``_filters`` designs each label's filters, and ``_blocks`` makes the spectra that they read.
   ``_mapping`` joins the two.
2. ``_contrast`` compares two conditions.
3. ``_sliding`` follows the maps over time.
"""
