"""Linear solvers side by side: the comparison and its figure."""
