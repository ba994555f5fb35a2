"""The static solution on top of the barrier, its negative mode, and the free modes."""
