"""Solutions as plain data, their kinds, their fate and their checks."""
