"""Connectivity objects and their files. Private; the classes are exported at the top level."""
