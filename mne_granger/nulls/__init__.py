"""What chance would give: blocks of the data, random signs on them, and the draws of a test.

Reversing a block in time turns its lag round, so a test of direction flips signs too.
"""
