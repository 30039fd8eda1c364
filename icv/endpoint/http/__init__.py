"""HTTP for endpoints: addresses, logins, deadlines and retries, with secrets kept out of messages.
Start at `endpoint`, then `transport`.
"""
