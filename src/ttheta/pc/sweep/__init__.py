"""Godunov's sweep. `solver` has the algorithm, and only `preconditioner` knows PETSc."""
