"""Every result of Kuznetsov and Tinyakov, hep-ph/9703256, on their lattice and branch.

`results.compute` solves what a `plan.Plan` lists, `claims.claims` compares it with the paper, and
`folder.write` makes the figures, tables and report.
"""
