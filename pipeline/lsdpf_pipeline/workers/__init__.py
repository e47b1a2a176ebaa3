"""Spreading work over this process or over Ray's actors. Runs and rankings both do it this way."""
