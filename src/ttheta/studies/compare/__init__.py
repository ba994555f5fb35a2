"""Linear solvers side by side: the comparison, its stopwatch, and its figure."""
