"""Finds the false vacuum and the ways down from it, and moves the potential there."""
