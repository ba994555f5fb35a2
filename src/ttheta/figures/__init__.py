"""The style of all figures, and the pictures of a potential, a barrier and a solution."""
