"""Lagged moments, VAR fits and their state-space form. Private."""
