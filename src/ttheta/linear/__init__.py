"""The shape of one Newton step's linear system, as plain arrays."""
