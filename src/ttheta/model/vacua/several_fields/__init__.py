"""Searches a potential of several fields for its false vacuum and the directions of its decay.

The "lower region" of a vacuum is the set of points at which V is lower than at that vacuum.
"""
