"""Calculations that take many solves: scans, thermal exponents, limits and comparisons."""
