"""Reads a user's formula or function into a tree of operations."""
