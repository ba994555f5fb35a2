"""Every result of Kuznetsov and Tinyakov, hep-ph/9703256, on their lattice and branch.

`results.compute` solves what a `plan.Plan` lists, `claims.claims` judges the outcome, and
`folder.write` makes the figures, tables and report.
"""
