"""The equations on one lattice, as residuals and Jacobians in plain arrays."""
