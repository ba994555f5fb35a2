"""Block elimination, for any bordered block-tridiagonal matrix."""
