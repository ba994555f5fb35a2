"""The linear system of a Newton step as plain arrays, and the solvers that both engines use."""
