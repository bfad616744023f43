"""Live events: short notes that something changed, from any process to every browser.

An event is a row, written in the transaction that makes the change. It says only what to fetch
again, so a lost one loses no data and none holds a secret.
"""
