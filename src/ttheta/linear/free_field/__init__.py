"""The inverse of the Jacobian without the interaction, as a preconditioner."""
