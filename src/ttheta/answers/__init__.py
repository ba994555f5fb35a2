"""Turns a request into a `Point`, or into the reason why there is none."""
