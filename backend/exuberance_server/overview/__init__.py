"""Each series seen whole: its prices, its feed and its verdicts."""
