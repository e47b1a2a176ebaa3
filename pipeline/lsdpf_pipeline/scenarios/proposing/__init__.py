"""Candidates for a ranking."""

from lsdpf_pipeline.scenarios.proposing.stretches import propose

__all__ = ["propose"]
