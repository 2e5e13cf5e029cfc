"""A result in words: how it was made, and the works to cite."""
