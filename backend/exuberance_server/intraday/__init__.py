"""The live drift-burst test: its published statistics and bursts, and views of them."""
