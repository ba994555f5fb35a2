"""MPI, the launcher and the operating system: what every engine stands on."""
