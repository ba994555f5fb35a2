"""The boundary value problem on one lattice."""
