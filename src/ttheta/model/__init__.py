"""The potential and its units."""
