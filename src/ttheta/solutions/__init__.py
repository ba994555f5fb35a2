"""Solutions as plain data, their kinds, and what is done with one alone."""
