"""Drift bursts: short, locally explosive trends in trades or minute bars."""
