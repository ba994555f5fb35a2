"""Real scalar fields with a potential: the first implementation of `Theory` and of its parts."""
