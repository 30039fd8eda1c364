"""Refuses writes that would break a constraint."""
