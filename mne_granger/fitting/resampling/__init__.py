"""Resample an additive analysis: by weights, by exchanges, and by random signs."""
