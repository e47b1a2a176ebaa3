"""How to solve many pairs: which groups to sweep, with which sweep, and how far to contract first.

`survey` times a few of the job's own searches, with `probes`. From those times `choice` picks the searches and
`depth` the contraction; these two are arithmetic alone. `tabling` then weighs a table over the core.
A run and `solve_many` both plan this way.
"""
