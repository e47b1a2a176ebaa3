"""Readers of users' files. Input is checked here, once."""
