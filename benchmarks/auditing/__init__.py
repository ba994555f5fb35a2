"""The parts of `audit.py`: random models, random requests, the invariants and the report."""
