"""Evaluates a potential and its derivatives, in internal units."""
