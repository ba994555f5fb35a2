"""Every result of Kuznetsov and Tinyakov, hep-ph/9703256, on their lattice and branch.

`results.compute` solves what a `plan.Plan` lists, and `claims.claims` judges the outcome.
"""
