"""Running the detectors on stored prices, and serving their results."""
