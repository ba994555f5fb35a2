"""The two-particle limit: the run down in ν, the fits, and their figure."""
