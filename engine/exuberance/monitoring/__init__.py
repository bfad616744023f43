"""The monitor: a BSADF test whose answer for a bar never changes, with a known false-alarm rate."""
