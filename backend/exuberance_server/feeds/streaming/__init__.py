"""Trades as they happen.

`owning` decides which process runs a feed's stream. Each stream has three threads around an
`Inbox`: `listening` fills it from the socket and never waits for the database, `writing` stores
the trades that follow on from the feed's cursor, and `filling` fetches what the socket missed.
"""
