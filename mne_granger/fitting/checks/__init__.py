"""Whether a model suits the data, and its p-values can be believed."""
