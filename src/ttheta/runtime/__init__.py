"""Access to MPI, its launcher and the operating system, for all engines."""
