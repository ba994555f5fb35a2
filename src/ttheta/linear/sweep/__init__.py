"""Godunov's sweep, a direct solver for scalar fields. `solver` has the algorithm."""
