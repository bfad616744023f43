"""Formats other than delimited text, each of which is turned into it."""
