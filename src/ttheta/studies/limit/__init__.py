"""The two-particle limit: solving at decreasing ν, the fits to ν = 0, and their figure."""
