"""Accounts, topic rights and TLS settings, which control who may use the broker and the page.

The manual describes them in docs/how-to/secure-the-service.md.
"""
