"""Preconditioners for bordered block-tridiagonal matrices."""
