"""Figures and the report, all drawn through `style`."""
