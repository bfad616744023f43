"""Logins, tokens, and the rule of every route."""
