"""The filters and the cross-spectra from which NLGC's dense maps are read."""
