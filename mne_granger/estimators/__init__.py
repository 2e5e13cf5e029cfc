"""The estimators. Private; they are exported at the top level."""
