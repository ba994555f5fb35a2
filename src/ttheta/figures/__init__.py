"""The look of every figure, and the pictures of one solution."""
