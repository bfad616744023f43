"""Bubble detectors for price series."""
