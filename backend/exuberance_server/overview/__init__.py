"""Each series seen whole: its prices, its feed and its verdicts; and all of them on one day."""
