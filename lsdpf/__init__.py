"""Exact bi-objective shortest paths: arrays in, Pareto fronts out."""

from lsdpf.api import Front, Graph, solve

__all__ = ["Front", "Graph", "solve"]
