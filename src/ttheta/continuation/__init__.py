"""From the sphaleron to any point: the start, stepping, branches and refinement."""
