"""Background jobs.

A job is a row, written in the same transaction as whatever asked for it. Workers hand such rows to
DBOS queues, so a process that only serves or imports needs no connection to DBOS.
"""
