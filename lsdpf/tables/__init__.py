"""The first phase of a pair on a contracted graph with two costs: ten reverse trees at once.

A *row* holds a slot's branch in each of them (`rows`). The two cones get theirs in one pass each (`cone_rows`).
The core gets its rows from a table over all pairs of its nodes (`table`), or else from a search (`core_search`).
"""
