"""Speed, as ratios to peers in the same run, and the product's start-up times."""
