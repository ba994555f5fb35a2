"""Lists the stationary points of a potential of one field, and picks the decay from them."""
