"""A store behind a SPARQL endpoint: how to reach it, and how to get whole answers from it."""
