"""What is known of each kind of SPARQL server, one profile to a vendor.
Start at `profile`.
"""
