"""Alert rules, their events, and the channels that deliver them."""
