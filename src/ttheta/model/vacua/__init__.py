"""Finds the false vacuum and where it decays to, and rewrites the potential in internal units.

One field has a search of its own, since on a line the stationary points can be listed in order.
For several fields, minima can only be sought by descent from many starting points.
"""
