"""Rules, and the ways of applying them."""
