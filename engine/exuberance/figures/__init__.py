"""Plotly charts, defined once for the notebook, the dashboard and reports.

Each is built from a result's ``facts()`` and ``frame``, so a stored result can be drawn again.
"""
