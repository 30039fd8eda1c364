"""Refuses writes that would add a violation, in rdflib or in front of an endpoint.
Start at `checker`.
"""
