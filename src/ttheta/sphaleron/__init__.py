"""The sphaleron on top of the barrier, its decay, and the bounce."""
