"""The Lab: simulated paths, and Monte Carlo studies spread over the workers."""
