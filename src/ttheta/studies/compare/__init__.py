"""The comparison of linear solvers, and its figure."""
