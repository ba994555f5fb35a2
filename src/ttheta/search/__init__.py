"""Leads Newton's method from the sphaleron to a target, on the coarsest lattices that will do."""
