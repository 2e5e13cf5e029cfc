"""Tests and corrections, as functions of arrays. Private."""
