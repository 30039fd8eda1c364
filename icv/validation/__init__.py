"""Runs constraints over a knowledge base, and the types of the results."""
