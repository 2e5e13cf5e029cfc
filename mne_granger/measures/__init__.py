"""Causality measures, as functions of arrays. Private."""
