"""The recurrence for a Hessian of any pattern, such as that of a gauge theory."""
