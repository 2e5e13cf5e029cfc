"""Two ways to find links by that likelihood alone: a stepwise search, and the poster's EM."""
