"""Which couplings are direct links, and which way they run."""
