"""The free field. `solver` has the algorithm, and only `preconditioner` knows PETSc."""
