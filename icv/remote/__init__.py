"""Checks an endpoint in place: what the store is asked, and what is fetched from it."""
