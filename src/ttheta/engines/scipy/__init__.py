"""The embedded engine: one process, on SciPy and the cores of our PCs, with no PETSc and no MPI."""
