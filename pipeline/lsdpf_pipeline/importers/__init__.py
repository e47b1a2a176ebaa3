"""Makers of graph and pairs files."""
