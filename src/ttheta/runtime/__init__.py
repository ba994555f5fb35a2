"""PETSc, MPI and the options database: what every solver stands on."""
