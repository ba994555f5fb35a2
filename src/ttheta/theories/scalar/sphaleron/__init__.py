"""The search for the sphaleron of scalar fields, its decay, and the bounce."""
