"""The one fit of all pairs of sources, and where the coupled ones are."""
